// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sodium/crypto_generichash.h>

#include <array>
#include <memory>

#include "udp/bytes.h"

struct XXH3_state_s;

namespace linmimd::cast {

// BLAKE2b-256, by which a user can check a copy.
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
//
// It takes only the place of each block of zeros. So a hole costs no time, and has the same
// sum as the zeros that it stands for.
class Sum {
public:
    using Digest = std::array<std::uint8_t, 16>;

    // XXH3-128 itself, with no regard to zeros.
    static Digest plain(udp::Bytes bytes);

    Sum();
    void restart();
    void add(udp::Bytes bytes);
    void add_zeros(std::uint64_t count);
    [[nodiscard]] Digest so_far() const;

private:
    void add_within_block(udp::Bytes bytes);

    std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
    std::uint64_t length_ = 0;
    std::uint64_t taken_ = 0;  // the bytes from here on are zeros, and begin a block
    std::uint64_t gaps_ = 0;   // a hash of where blocks were left out
};

// So many zeros, or fewer.
udp::Bytes some_zeros(std::uint64_t most);

}  // namespace linmimd::cast
