// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

namespace linmimd::plan {

// For each edge, what the best subtree that starts with it is worth, less what it costs. The edges
// with a positive surplus, as far as they hang from the root, are the max-dense subtree.
std::vector<double> surpluses(const Tree& tree, const std::vector<double>& prices);

struct Bound {
    double value = 0;
    std::vector<double> prices;
};

// Turns any prices into ones at which nothing is worth more than it costs. By duality, no
// allocation is worth more than the capacities are at those. The problem must have no minimums.
Bound bound_from(const Problem& problem, const std::vector<double>& prices);

}  // namespace linmimd::plan
