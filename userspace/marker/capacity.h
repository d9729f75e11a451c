// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/units.h"

namespace linmimd::marker {

// The most that a device can carry, and how that is known.
struct Capacity {
    Rate rate;
    std::string source;  // "tbf", "htb", "cake" or "link speed"
    double framing = 0;  // the share of it that is spent around full frames; it may be negative

    // In frames as tc counts them.
    [[nodiscard]] double net_bits_per_second() const {
        return rate.bits_per_second * (1 - framing);
    }

    bool operator==(const Capacity&) const = default;
};

}  // namespace linmimd::marker
