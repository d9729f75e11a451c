// SPDX-License-Identifier: GPL-2.0-or-later
// A systematic Reed-Solomon code with a Cauchy matrix: any k of a block's 256 words give its k
// source words.
#pragma once

#include <vector>

#include "udp/bytes.h"

namespace linmimd::cast {

// `index` is from sources.size() to 255.
void encode_repair(std::span<const udp::Buffer> sources, std::uint8_t index, udp::Buffer repair);

struct Repair {
    std::uint8_t index;
    std::vector<std::uint8_t> bytes;
};

// Fills in the sources whose indices are `missing`, from as many different repair words.
void decode_block(std::span<const udp::Buffer> sources, const std::vector<std::uint8_t>& missing,
                  std::span<Repair> repairs);

}  // namespace linmimd::cast
