// SPDX-License-Identifier: GPL-2.0-or-later
// Times in the units that the law's headers take.
#pragma once

#include <algorithm>
#include <cstdint>

#include "model/units.h"

namespace linmimd {

inline std::uint32_t law_microseconds(Seconds time) {
    return static_cast<std::uint32_t>(std::clamp(time.count() * 1e6, 0.0, 4e9));
}

// From the wall clock. It wraps.
inline std::uint32_t law_clock(Seconds wall) {
    return static_cast<std::uint32_t>(static_cast<std::int64_t>(wall.count() * 1e9 / 1024));
}

}  // namespace linmimd
