// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

namespace linmimd::test {

// Pairs of digits, with spaces anywhere between the pairs.
inline std::vector<std::uint8_t> from_hex(const std::string& hex) {
    std::vector<std::uint8_t> bytes;
    std::istringstream digits(hex);
    for (char high = 0, low = 0; digits >> high >> low;) {
        bytes.push_back(std::stoi(std::string{high, low}, nullptr, 16));
    }
    return bytes;
}

}  // namespace linmimd::test
