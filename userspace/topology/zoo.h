// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "model/text.h"
#include "topology/map.h"

namespace linmimd::topology {

constexpr std::size_t kLargestTopologyBytes = 8U << 20U;

// Reads a network of the Internet Topology Zoo, in GML or GraphML, with its real capacities.
Map read_zoo(const TextFile& file);

// The rate in a label such as "2.5 Gbit/s", "155 Mbps radio", "OC-192c" or "10GE".
std::optional<Rate> rate_in_label(const std::string& label);

// Makes the fastest link run at `top`, and none slower than a tenth of that.
void scale_rates(Map& map, Rate top);

}  // namespace linmimd::topology
