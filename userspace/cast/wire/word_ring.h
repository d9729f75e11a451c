// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "cast/wire/messages.h"

namespace linmimd::cast {

// The words of the window, and those just before it, which an open block may still need.
//
// Memory is lent in chunks, and the last one given back is the next one lent. A transfer that
// keeps up therefore stays in a few chunks, which are in the cache and cost no page faults.
class WordRing {
public:
    explicit WordRing(std::size_t word_bytes, std::uint64_t window = kWindowWords)
        : word_bytes_(word_bytes), window_(window), lent_(slots() / kChunkWords + 2) {}

    [[nodiscard]] std::uint64_t window() const { return window_; }
    [[nodiscard]] std::uint64_t slots() const { return window_ + kBlockWords; }
    [[nodiscard]] std::size_t word_bytes() const { return word_bytes_; }
    [[nodiscard]] std::size_t bytes_allocated() const { return made_ * kChunkWords * word_bytes_; }

    [[nodiscard]] udp::Buffer word(std::uint64_t number) {
        Chunk& chunk = lent_[number / kChunkWords % lent_.size()];
        if (!chunk) {
            chunk = borrow();
        }
        return {&chunk[number % kChunkWords * word_bytes_], word_bytes_};
    }

    [[nodiscard]] std::vector<udp::Buffer> words(std::uint64_t first, std::size_t count) {
        std::vector<udp::Buffer> all;
        all.reserve(count);
        while (all.size() < count) {
            all.push_back(word(first + all.size()));
        }
        return all;
    }

    // The window now starts at this word. Call it before using any word that this admits.
    void advance(std::uint64_t first) {
        for (; (returned_ + 1) * kChunkWords + kBlockWords <= first; ++returned_) {
            if (Chunk& chunk = lent_[returned_ % lent_.size()]) {
                spare_.push_back(std::move(chunk));
            }
        }
    }

private:
    static constexpr std::uint64_t kChunkWords = 32;
    using Chunk = std::unique_ptr<std::uint8_t[]>;

    Chunk borrow() {
        if (spare_.empty()) {
            ++made_;
            return std::make_unique_for_overwrite<std::uint8_t[]>(kChunkWords * word_bytes_);
        }
        Chunk chunk = std::move(spare_.back());
        spare_.pop_back();
        return chunk;
    }

    std::size_t word_bytes_;
    std::uint64_t window_;
    std::vector<Chunk> lent_;
    std::vector<Chunk> spare_;
    std::uint64_t returned_ = 0;  // chunks, from the start of the stream
    std::size_t made_ = 0;        // chunks, ever
};

}  // namespace linmimd::cast
