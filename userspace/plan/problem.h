// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace linmimd::plan {

// A flow's claim on a resource: each unit of its rate takes `share` units of the capacity.
struct Use {
    std::size_t resource = 0;
    double share = 1;
};

struct Demand {
    double val = 1;
    std::vector<Use> uses;
};

// Who wants what, at one moment. Capacities and rates are in one unit, whichever it is.
struct Problem {
    std::vector<double> capacities;
    std::vector<Demand> demands;
};

struct Allocation {
    std::vector<double> rates;   // one for each demand
    std::vector<double> prices;  // one for each resource
};

}  // namespace linmimd::plan
