// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>

#include "model/scenario.h"
#include "topology/map.h"

// A seed gives the same outcome on every machine and in every release.
namespace linmimd::topology {

// A random tree with half as many links again, of `top`/2 to `top` and 1 to 10 ms.
Map random_map(std::size_t nodes, Rate top, std::uint64_t seed);

// A flow for each of the map's demands; or if it has none, so many between random nodes, with
// random values. They take the lightest paths. Links that no flow uses are left out. It adds what
// it assumes to the map's list.
Scenario add_traffic(Map& map, std::size_t flows, Seconds duration, std::uint64_t seed);

}  // namespace linmimd::topology
