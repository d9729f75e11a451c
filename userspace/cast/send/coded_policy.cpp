// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/coded_policy.h"

namespace linmimd::cast {

void CodedPolicy::owe(std::uint32_t block, std::size_t needed) {
    blocks_[block - first_].owed +=
        static_cast<std::size_t>(static_cast<double>(needed) / (1 - loss_));
    waiting_.insert(block);
}

void CodedPolicy::add_block(std::size_t words) {
    blocks_.push_back({words_, static_cast<std::uint8_t>(words)});
    words_ += words;
    owe(blocks_begun() - 1, words);
}

std::optional<Data> CodedPolicy::choose(std::uint64_t counter) {
    if (waiting_.empty()) {
        return std::nullopt;
    }
    // A repair that left the moment it was asked for would meet periodic loss at the same place
    // each time. So the newest block goes on, and the oldest takes its turns at random.
    const std::uint32_t number = random_() % 4 == 0 ? *waiting_.begin() : *waiting_.rbegin();
    Block& block = blocks_[number - first_];
    if (--block.owed == 0) {
        waiting_.erase(number);
    }
    // After 256 words it starts over, and a receiver may get one that it has.
    const auto index = static_cast<std::uint8_t>(block.counters.size());
    block.counters.push_back(counter);
    return Data{block.first_word, number, block.size, index};
}

void CodedPolicy::learn(std::uint64_t highest, std::uint32_t first_block, udp::Bytes needs) {
    for (std::size_t i = 0; i < needs.size(); ++i) {
        const std::uint64_t number = std::uint64_t{first_block} + i;
        if (needs[i] == 0 || number < first_ || number >= blocks_begun()) {
            continue;
        }
        Block& block = blocks_[number - first_];
        const std::size_t coming =
            block.owed + (block.counters.end() - std::ranges::upper_bound(block.counters, highest));
        const std::size_t need = std::min(needs[i], block.size);
        if (need > coming) {
            // At the end there is nothing to put between repairs. So each one that did no good is
            // followed by a longer run.
            const bool was_in_vain = coming == 0 && need >= block.repaired_for;
            block.surplus = was_in_vain ? std::min(2 * block.surplus + 1, kBlockWords) : 0;
            block.repaired_for = need;
            owe(static_cast<std::uint32_t>(number), need - coming + block.surplus / 2);
        }
    }
}

void CodedPolicy::release(std::uint32_t block) {
    for (; first_ < block && !blocks_.empty(); ++first_) {
        blocks_.pop_front();
        waiting_.erase(first_);
    }
}

}  // namespace linmimd::cast
