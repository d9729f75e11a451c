// SPDX-License-Identifier: GPL-2.0-or-later
// The stream that a transfer carries is a run of records, each with a kind and a length.
//
//   kFormat kEntry* kListed (kSkip | kHead (kBytes | kHole)* (kSum | kSkip))* kDone
#pragma once

#include "cast/wire/sums.h"
#include "udp/message.h"

namespace linmimd::cast {

// A zero where a record would begin is padding, and has no length.
enum class Record : std::uint8_t {
    kPadding = 0,
    kBytes = 2,
    kEntry = 4,
    kListed = 5,
    kSum = 7,
    kDone = 8,
    kFormat = 9,
    kHead = 10,
    kHole = 11,
    kSkip = 12
};
constexpr std::size_t kRecordHeadBytes = 5;

constexpr std::uint64_t kUnknownSize = UINT64_MAX;
constexpr std::size_t kMostEntries = 2'000'000;
constexpr std::size_t kLongestPath = 4095;
// The name of a file that is not yet whole is this, and 32 hexadecimal digits.
constexpr std::string_view kDraftPrefix = ".linmimd-cast-";

bool is_draft_name(std::string_view name);
// Whether it names something in one folder, and not a draft.
bool is_plain_name(std::string_view name);

// Something in the tree. A folder comes before what it holds.
struct Entry {
    // A stream is a file that can be read only once. It has no size or time, and the umask applies.
    enum Kind : std::uint8_t { kFile, kStream, kFolder, kLink, kHardLink };

    Kind kind{};
    std::uint16_t mode = 0;
    std::uint64_t size = kUnknownSize;
    std::uint64_t changed_s = 0;  // signed, since 1970
    std::uint32_t changed_ns = 0;
    // Its path in the output folder. A link adds a zero and its target, which for a hard link is
    // the path of an earlier file.
    std::string names{};

    [[nodiscard]] std::string path() const { return names.substr(0, names.find('\0')); }
    [[nodiscard]] std::string target() const { return names.substr(names.find('\0') + 1); }
    [[nodiscard]] bool has_content() const { return kind == kFile || kind == kStream; }
    [[nodiscard]] bool valid() const;
    static void fields(auto& m, auto visit) {
        visit(m.kind, m.mode, m.size, m.changed_s, m.changed_ns, m.names);
    }
};

// A file as it was when it was opened. Its bytes follow, but for the first `from`, which every
// receiver has.
struct Head {
    std::uint32_t entry = 0;
    std::uint64_t from = 0;
    std::uint8_t has_holes = 0;
    std::uint16_t mode = 0;
    std::uint64_t size = 0;
    std::uint64_t changed_s = 0;
    std::uint32_t changed_ns = 0;

    [[nodiscard]] bool valid() const {
        return mode <= 07777 && changed_ns < 1'000'000'000 && from <= size;
    }
    static void fields(auto& m, auto visit) {
        visit(m.entry, m.from, m.has_holes, m.mode, m.size, m.changed_s, m.changed_ns);
    }
};

// The body of kDone: how many entries the sender could not send as they are.
struct Shortfall {
    std::uint32_t missing = 0;
    std::uint32_t changed = 0;

    static void fields(auto& m, auto visit) { visit(m.missing, m.changed); }
};

}  // namespace linmimd::cast
