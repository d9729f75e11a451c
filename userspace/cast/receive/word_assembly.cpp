// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/word_assembly.h"

namespace linmimd::cast {

void Assembly::store(std::uint64_t word, udp::Bytes bytes) {
    if (word >= taken_ && word < taken_ + ring_.window() && !present_[word % ring_.slots()]) {
        udp::copy(bytes, ring_.word(word));
        present_[word % ring_.slots()] = true;
    }
}

void Assembly::add(const Data& data) {
    if (data.bytes.size() == ring_.word_bytes() && data.size == 0) {
        store(data.word, data.bytes);
    } else if (data.bytes.size() == ring_.word_bytes()) {
        add_coded(data);
    }
}

void Assembly::expect(std::uint64_t blocks) {
    if (blocks > first_block_ + blocks_.size()) {
        blocks_.resize(std::min<std::uint64_t>(blocks - first_block_, kMostOpenBlocks));
    }
}

void Assembly::add_coded(const Data& data) {
    if (data.block < first_block_ || data.block - first_block_ >= kMostOpenBlocks ||
        data.word + data.size > taken_ + ring_.window()) {
        return;
    }
    expect(std::uint64_t{data.block} + 1);
    Block& block = blocks_[data.block - first_block_];
    if (block.size == 0) {
        block = {data.word, data.size, data.size};
    }
    if (block.need == 0 || block.seen[data.index] || block.first_word != data.word ||
        block.size != data.size) {
        return;
    }
    block.seen.set(data.index);
    if (data.index < block.size) {
        store(data.word + data.index, data.bytes);
    } else {
        block.repairs.push_back({data.index, {data.bytes.begin(), data.bytes.end()}});
    }
    if (--block.need == 0 && !block.repairs.empty()) {
        mend(block);
    }
    for (; !blocks_.empty() && blocks_.front().need == 0; ++first_block_) {
        blocks_.pop_front();
    }
}

void Assembly::mend(Block& block) {
    std::vector<std::uint8_t> missing;
    for (std::uint8_t index = 0; index < block.size; ++index) {
        if (!block.seen[index]) {
            missing.push_back(index);
        }
    }
    decode_block(ring_.words(block.first_word, block.size), missing, block.repairs);
    block.repairs = {};
    for (const std::uint8_t index : missing) {
        if (block.first_word + index >= taken_) {
            present_[(block.first_word + index) % ring_.slots()] = true;
        }
    }
}

udp::Bytes Assembly::take() {
    if (!can_take()) {
        return {};
    }
    present_[taken_ % ring_.slots()] = false;
    ring_.advance(++taken_);
    return ring_.word(taken_ - 1);
}

std::vector<std::uint8_t> Assembly::needs() const {
    std::vector<std::uint8_t> needs(blocks_.size());
    std::ranges::transform(blocks_, needs.begin(), &Block::need);
    return needs;
}

}  // namespace linmimd::cast
