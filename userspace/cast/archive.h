// SPDX-License-Identifier: GPL-2.0-or-later
// The stream that a transfer carries is a run of records, each with a kind and a length.
#pragma once

#include <sodium/crypto_generichash.h>

#include "udp/message.h"

namespace linmimd::cast {

// A zero where a record would begin is padding, and has no length.
enum class Record : std::uint8_t { kPadding, kBegin, kBytes, kEnd };
constexpr std::size_t kRecordHeadBytes = 5;

struct FileInfo {
    static constexpr std::uint64_t kUnknownSize = UINT64_MAX;
    std::uint64_t size = kUnknownSize;
    std::uint16_t mode = 0666;
    std::uint8_t last = 0;
    std::string name{};

    // A name is that of a file in the output folder itself.
    [[nodiscard]] bool valid() const {
        return mode <= 0777 && !name.empty() && name.size() <= 255 && name != "." && name != ".." &&
               name.find('/') == std::string::npos && name.find('\0') == std::string::npos;
    }
    static void fields(auto& m, auto visit) { visit(m.size, m.mode, m.last, m.name); }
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

}  // namespace linmimd::cast
