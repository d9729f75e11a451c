// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

// The objectives other than throughput. They take no notice of values, and cannot have trees.
namespace linmimd::plan {

enum class Utility {
    kLogarithm,  // proportional fairness
    kTcp,        // −1 / (RTT² · x)
};

// Each flow takes the rate at which its marginal utility is its path's price, and each link moves
// its price with its excess load, until no priced link is off its capacity by more than the share
// `tolerance`. Distributed links all move at once; otherwise they take turns, which is quicker.
Allocation maximise_utility(const Problem& problem, Utility utility, double tolerance,
                            bool distributed);

// Each link offers the equal share that would fill it, given what the other links offer. A link's
// price is the inverse of its offer.
Allocation max_min(const Problem& problem);

}  // namespace linmimd::plan
