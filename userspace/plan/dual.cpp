// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/dual.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace linmimd::plan {
namespace {

// Raises the price of the tightest link of each path that is too cheap.
Bound repaired(const Problem& problem, std::vector<double> prices, double scale) {
    for (double& price : prices) {
        price *= scale;
    }
    for (const Demand& demand : problem.demands) {
        if (const double gap = demand.val - path_price(demand, prices); gap > 0) {
            const Use& use = tightest_use(problem, demand);
            prices[use.resource] += gap / use.share;
        }
    }
    for (const Tree& tree : problem.trees) {
        const std::vector<double> gaps = surpluses(tree, prices);
        for (std::size_t e = 0; e < gaps.size(); ++e) {
            prices[tree.edges[e].resource] +=
                tree.edges[e].parent == Tree::kRoot ? std::max(gaps[e], 0.0) : 0;
        }
    }
    return {std::inner_product(prices.begin(), prices.end(), problem.capacities.begin(), 0.0),
            std::move(prices)};
}

}  // namespace

std::vector<double> surpluses(const Tree& tree, const std::vector<double>& prices) {
    std::vector<double> surplus(tree.edges.size());
    for (std::size_t e = surplus.size(); e-- > 0;) {
        const Tree::Edge& edge = tree.edges[e];
        surplus[e] += edge.val - prices[edge.resource];
        if (edge.parent != Tree::kRoot) {
            surplus[edge.parent] += std::max(surplus[e], 0.0);
        }
    }
    return surplus;
}

Bound bound_from(const Problem& problem, const std::vector<double>& prices) {
    // The other way to mend them is to scale them all, until the cheapest path costs its value.
    double scale = 0;
    for (const Demand& demand : problem.demands) {
        scale = std::max(scale, demand.val / path_price(demand, prices));
    }
    Bound as_given = repaired(problem, prices, 1);
    Bound scaled = repaired(problem, prices, std::isfinite(scale) ? scale : 0);
    return scaled.value < as_given.value ? std::move(scaled) : std::move(as_given);
}

}  // namespace linmimd::plan
