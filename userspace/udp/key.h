// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "udp/bytes.h"

namespace linmimd::udp {

class Key {
public:
    static Key from_secret(std::string_view secret);

    // An independent key for each pair of numbers.
    [[nodiscard]] Key derive(std::uint64_t first, std::uint64_t second) const;
    [[nodiscard]] const std::uint8_t* data() const { return bytes_.data(); }

private:
    std::array<std::uint8_t, 32> bytes_{};
};

// A host calls with the first key, and answers to any.
using Keys = std::vector<Key>;

// Unpredictable, and never 0.
std::uint64_t random_id();

}  // namespace linmimd::udp
