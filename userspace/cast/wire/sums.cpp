// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/wire/sums.h"

#include <xxhash.h>
// This makes the same calls use the widest vectors that the CPU has.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include <cstring>
#include <new>

namespace linmimd::cast {
namespace {

constexpr std::uint64_t kSumBlock = 4096;

std::array<std::uint8_t, 16> pair_of(std::uint64_t first, std::uint64_t second) {
    std::array<std::uint8_t, 16> bytes{};
    udp::Writer writer(bytes);
    writer.put(first);
    writer.put(second);
    return bytes;
}

Sum::Digest canonical(XXH128_hash_t hash) {
    XXH128_canonical_t bytes;
    XXH128_canonicalFromHash(&bytes, hash);
    return std::to_array(bytes.digest);
}

}  // namespace

udp::Bytes some_zeros(std::uint64_t most) {
    static const std::array<std::uint8_t, 65536> zeros{};
    return udp::Bytes(zeros).first(std::min<std::uint64_t>(most, zeros.size()));
}

Sum::Digest Sum::plain(udp::Bytes bytes) {
    return canonical(XXH3_128bits(bytes.data(), bytes.size()));
}

Sum::Sum() : state_(XXH3_createState(), [](XXH3_state_s* state) { XXH3_freeState(state); }) {
    if (!state_) {
        throw std::bad_alloc();
    }
    restart();
}

void Sum::restart() {
    XXH3_128bits_reset(state_.get());
    length_ = taken_ = gaps_ = 0;
}

void Sum::add_within_block(udp::Bytes bytes) {
    const std::uint64_t block = length_ - length_ % kSumBlock;
    if (taken_ <= block) {
        if (std::memcmp(bytes.data(), some_zeros(kSumBlock).data(), bytes.size()) == 0) {
            length_ += bytes.size();
            return;
        }
        if (taken_ < block) {
            const auto gap = pair_of(taken_, block);
            gaps_ = XXH3_64bits_withSeed(gap.data(), gap.size(), gaps_);
        }
        XXH3_128bits_update(state_.get(), some_zeros(kSumBlock).data(), length_ - block);
    }
    XXH3_128bits_update(state_.get(), bytes.data(), bytes.size());
    taken_ = length_ += bytes.size();
}

void Sum::add(udp::Bytes bytes) {
    while (!bytes.empty()) {
        const std::size_t size = std::min(bytes.size(), kSumBlock - length_ % kSumBlock);
        add_within_block(bytes.first(size));
        bytes = bytes.subspan(size);
    }
}

void Sum::add_zeros(std::uint64_t count) {
    while (count > 0 && length_ % kSumBlock != 0) {
        const udp::Bytes zeros = some_zeros(std::min(count, kSumBlock - length_ % kSumBlock));
        add(zeros);
        count -= zeros.size();
    }
    length_ += count;
}

Sum::Digest Sum::so_far() const {
    const Digest taken = canonical(XXH3_128bits_digest(state_.get()));
    const std::array<Digest, 2> parts{taken, pair_of(gaps_, length_)};
    return canonical(XXH3_128bits(parts.data(), sizeof(parts)));
}

}  // namespace linmimd::cast
