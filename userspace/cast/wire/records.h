// SPDX-License-Identifier: GPL-2.0-or-later
// The stream that a transfer carries is a run of records, each with a kind and a length.
//
//   revision 1:  (kBegin kBytes* kEnd)+
//   revision 2:  kEntry* kListed (kContent kBytes* kSum)* kDone
#pragma once

#include <sodium/crypto_generichash.h>

#include <memory>

#include "udp/message.h"

struct XXH3_state_s;

namespace linmimd::cast {

// A zero where a record would begin is padding, and has no length.
enum class Record : std::uint8_t {
    kPadding,
    kBegin,
    kBytes,
    kEnd,
    kEntry,
    kListed,
    kContent,
    kSum,
    kDone
};
constexpr std::size_t kRecordHeadBytes = 5;

constexpr std::uint64_t kUnknownSize = UINT64_MAX;
constexpr std::size_t kMostEntries = 2'000'000;
constexpr std::size_t kLongestPath = 4095;
// Of the names of files that are not yet whole.
constexpr std::string_view kDraftPrefix = ".linmimd-cast-";

// Whether it names something in one folder, and not a draft.
bool is_plain_name(std::string_view name);

// Revision 1 has only files, in the output folder itself.
struct FileInfo {
    std::uint64_t size = kUnknownSize;
    std::uint16_t mode = 0666;
    std::uint8_t last = 0;
    std::string name{};

    [[nodiscard]] bool valid() const { return mode <= 0777 && is_plain_name(name); }
    static void fields(auto& m, auto visit) { visit(m.size, m.mode, m.last, m.name); }
};

// Something in the tree. A folder comes before what it holds.
struct Entry {
    // A stream is a file that can be read only once. It has no size or time, and the umask applies.
    enum Kind : std::uint8_t { kFile, kStream, kFolder, kLink };

    Kind kind{};
    std::uint16_t mode = 0;
    std::uint64_t size = kUnknownSize;
    std::uint64_t changed_s = 0;  // signed, since 1970
    std::uint32_t changed_ns = 0;
    std::string names{};  // its path in the output folder; for a link, then a zero and its target

    [[nodiscard]] std::string path() const { return names.substr(0, names.find('\0')); }
    [[nodiscard]] std::string target() const { return names.substr(names.find('\0') + 1); }
    [[nodiscard]] bool has_content() const { return kind == kFile || kind == kStream; }
    [[nodiscard]] bool valid() const;
    static void fields(auto& m, auto visit) {
        visit(m.kind, m.mode, m.size, m.changed_s, m.changed_ns, m.names);
    }
};

// An entry's bytes follow, but for the first `from`, which every receiver has.
struct Content {
    std::uint32_t entry = 0;
    std::uint64_t from = 0;

    static void fields(auto& m, auto visit) { visit(m.entry, m.from); }
};

// BLAKE2b-256, which a kEnd record holds.
class Hash {
public:
    using Digest = std::array<std::uint8_t, 32>;

    Hash() { crypto_generichash_init(&state_, nullptr, 0, Digest().size()); }
    void add(udp::Bytes bytes) { crypto_generichash_update(&state_, bytes.data(), bytes.size()); }
    Digest finish() {
        Digest digest;
        crypto_generichash_final(&state_, digest.data(), digest.size());
        return digest;
    }

private:
    crypto_generichash_state state_;
};

// XXH3-128, which a kSum record holds, of the bytes that were sent. Every packet is authenticated,
// so this need guard only against accidents, and it is twenty times as fast as the above.
class Sum {
public:
    using Digest = std::array<std::uint8_t, 16>;

    Sum();
    void restart();
    void add(udp::Bytes bytes);
    [[nodiscard]] Digest so_far() const;

private:
    std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
};

}  // namespace linmimd::cast
