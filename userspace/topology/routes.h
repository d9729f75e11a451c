// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "topology/map.h"

namespace linmimd::topology {

// The nodes of a lightest path for each demand, which must have one. It throws InputError as soon
// as they would not fit in a scenario file.
std::vector<std::vector<std::size_t>> route(const Map& map, const std::vector<Map::Demand>& demands,
                                            const std::vector<double>& weights);

}  // namespace linmimd::topology
