// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>

#include "model/scenario.h"

// Real flows never start at one instant, and a result must not rest on their doing so.
namespace linmimd {

// Puts off each flow that has a spread by a random part of it, in whole grains if one is given. The
// spreads are then used up.
Scenario with_drawn_starts(Scenario scenario, std::uint64_t seed, Seconds grain = {});

// The same, as the lab runs it: a flow that states no spread has one round trip of its path, but at
// most a tenth of its time.
Scenario with_lab_starts(Scenario scenario, std::uint64_t seed);

}  // namespace linmimd
