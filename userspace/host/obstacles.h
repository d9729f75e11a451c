// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string_view>
#include <vector>

#include "host/flows.h"

namespace linmimd::host {

// A reason why a flow's value cannot do its work.
struct Obstacle {
    std::string_view name;
    std::string_view reason;
    std::string_view cure;
};

// For each of these linmimd flows, what stands in its way, or null. They are judged together, since
// flows to one host should see one price.
std::vector<const Obstacle*> find_obstacles(const std::vector<Connection>& flows);

struct ObstacleCount {
    const Obstacle* obstacle;
    std::size_t flows;
};

// Each that is met, once, in order of first appearance.
std::vector<ObstacleCount> count_obstacles(const std::vector<const Obstacle*>& obstacles);

}  // namespace linmimd::host
