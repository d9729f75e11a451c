// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <bitset>
#include <deque>

#include "cast/wire/reed_solomon.h"
#include "cast/wire/word_ring.h"

namespace linmimd::cast {

// Puts a receiver's words in order, and mends its blocks. Whatever does not fit is ignored.
class Assembly {
public:
    explicit Assembly(std::size_t word_bytes, std::uint64_t window = kWindowWords)
        : ring_(word_bytes, window), present_(ring_.slots()) {}

    [[nodiscard]] std::size_t word_bytes() const { return ring_.word_bytes(); }

    void add(const Data& data);
    // So many blocks exist, even if nothing of them has come.
    void expect(std::uint64_t blocks);

    // The next word of the intact prefix, which lasts until the next add(); empty if there is none.
    udp::Bytes take();
    [[nodiscard]] bool can_take() const { return present_[taken_ % ring_.slots()]; }
    [[nodiscard]] std::uint64_t taken() const { return taken_; }

    [[nodiscard]] std::uint32_t first_block() const { return first_block_; }
    // As in a report.
    [[nodiscard]] std::vector<std::uint8_t> needs() const;

private:
    struct Block {
        std::uint64_t first_word = 0;
        std::uint8_t size = 0;  // 0: nothing has come
        std::uint8_t need = Report::kWholeBlock;
        std::bitset<256> seen{};
        std::vector<Repair> repairs{};
    };

    void store(std::uint64_t word, udp::Bytes bytes);
    void add_coded(const Data& data);
    void mend(Block& block);

    WordRing ring_;
    std::vector<bool> present_;  // and not yet taken
    std::uint64_t taken_ = 0;
    std::uint32_t first_block_ = 0;
    std::deque<Block> blocks_;
};

}  // namespace linmimd::cast
