// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <random>

namespace linmimd {

// From 0 up to 1. Unlike the standard distributions, it is the same with every library.
inline double draw_fraction(std::mt19937_64& random) {
    return static_cast<double>(random() >> 11U) * 0x1p-53;
}

}  // namespace linmimd
