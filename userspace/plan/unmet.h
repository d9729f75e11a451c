// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/planner.h"

namespace linmimd::plan {

// What a plan's flows asked for, and what they go without, in Mbit/s. A flow's demand is its max.
struct Unmet {
    explicit Unmet(const Plan& plan);

    double demand = 0;
    double missing = 0;  // of that
    double carried = 0;  // by all flows
    std::size_t unlimited = 0;
    std::size_t starved = 0;
    // Those that get less than their demand, or nothing. The one that misses most is first.
    std::vector<const Plan::Flow*> flows;
};

// 0 if it has no max, or reaches it.
double missing_of(const Plan::Flow& flow);

}  // namespace linmimd::plan
