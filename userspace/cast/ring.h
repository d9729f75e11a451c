// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "cast/wire.h"

namespace linmimd::cast {

// The words of the window, and those just before it, which an open block may still need.
class Ring {
public:
    explicit Ring(std::size_t word_bytes, std::uint64_t window = kWindowWords)
        : word_bytes_(word_bytes),
          window_(window),
          bytes_(std::make_unique_for_overwrite<std::uint8_t[]>(slots() * word_bytes)) {}

    [[nodiscard]] std::uint64_t window() const { return window_; }
    [[nodiscard]] std::uint64_t slots() const { return window_ + kBlockWords; }
    [[nodiscard]] std::size_t word_bytes() const { return word_bytes_; }
    [[nodiscard]] udp::Buffer word(std::uint64_t number) const {
        return {&bytes_[number % slots() * word_bytes_], word_bytes_};
    }

    [[nodiscard]] std::vector<udp::Buffer> words(std::uint64_t first, std::size_t count) const {
        std::vector<udp::Buffer> all;
        all.reserve(count);
        while (all.size() < count) {
            all.push_back(word(first + all.size()));
        }
        return all;
    }

private:
    std::size_t word_bytes_;
    std::uint64_t window_;
    std::unique_ptr<std::uint8_t[]> bytes_;
};

}  // namespace linmimd::cast
