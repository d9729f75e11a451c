// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <deque>
#include <optional>
#include <random>
#include <set>

#include "cast/wire/messages.h"

namespace linmimd::cast {

// Which word of which block to send to a group; section 5.3.3 of the thesis. Any word of a block
// helps every receiver that lacks it, so the sender need know only the greatest need.
class CodedPolicy {
public:
    // The highest share that any receiver loses. Words are sent with enough more to make up for
    // most of that. The highest of many estimates is too high, and a word too many is wasted, while
    // one too few only takes another report.
    void set_loss(double loss) { loss_ = std::clamp(0.8 * loss, 0.0, 0.5); }

    // Whether it has nothing to send, and room for another block.
    [[nodiscard]] bool wants_block() const {
        return waiting_.empty() && blocks_.size() < kMostOpenBlocks;
    }
    void add_block(std::size_t words);
    [[nodiscard]] std::uint32_t blocks_begun() const {
        return first_ + static_cast<std::uint32_t>(blocks_.size());
    }

    // For the packet with this counter. The bytes are left to the caller.
    std::optional<Data> choose(std::uint64_t counter);

    // A receiver that had seen up to the counter `highest` needed so many more words of each block.
    void learn(std::uint64_t highest, std::uint32_t first_block, udp::Bytes needs);
    // Every receiver has all blocks before this one.
    void release(std::uint32_t block);

private:
    struct Block {
        std::uint64_t first_word;
        std::uint8_t size;
        std::size_t owed = 0;
        std::size_t repaired_for = SIZE_MAX;  // the need that it was last owed words for
        std::size_t surplus = 0;
        std::vector<std::uint64_t> counters{};  // of its packets
    };

    void owe(std::uint32_t block, std::size_t needed);

    std::minstd_rand random_;
    double loss_ = 0;
    std::deque<Block> blocks_;
    std::uint32_t first_ = 0;
    std::uint64_t words_ = 0;
    std::set<std::uint32_t> waiting_;  // the blocks that are owed words
};

}  // namespace linmimd::cast
