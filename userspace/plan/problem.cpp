// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/problem.h"

#include <algorithm>

namespace linmimd::plan {

double value_of(const Problem& problem, const Allocation& allocation) {
    double value = 0;
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        value += problem.demands[j].val * allocation.rates[j];
    }
    for (std::size_t t = 0; t < problem.trees.size(); ++t) {
        for (std::size_t e = 0; e < problem.trees[t].edges.size(); ++e) {
            value += problem.trees[t].edges[e].val * allocation.tree_rates[t][e];
        }
    }
    return value;
}

std::vector<double> loads_of(const Problem& problem, const Allocation& allocation) {
    std::vector<double> loads(problem.capacities.size());
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        for (const Use& use : problem.demands[j].uses) {
            loads[use.resource] += use.share * allocation.rates[j];
        }
    }
    for (std::size_t t = 0; t < problem.trees.size(); ++t) {
        for (std::size_t e = 0; e < problem.trees[t].edges.size(); ++e) {
            loads[problem.trees[t].edges[e].resource] += allocation.tree_rates[t][e];
        }
    }
    return loads;
}

const Use& tightest_use(const Problem& problem, const Demand& demand) {
    return *std::ranges::min_element(demand.uses, {}, [&](const Use& use) {
        return problem.capacities[use.resource] / use.share;
    });
}

double rate_alone(const Problem& problem, const Demand& demand) {
    const Use& use = tightest_use(problem, demand);
    return problem.capacities[use.resource] / use.share;
}

Problem without_maximums(Problem problem) {
    for (Demand& demand : problem.demands) {
        if (std::isfinite(demand.maximum)) {
            demand.uses.push_back({problem.capacities.size()});
            problem.capacities.push_back(demand.maximum);
            demand.maximum = INFINITY;
        }
    }
    return problem;
}

Problem beyond_minimums(Problem problem) {
    const std::vector<double> whole = problem.capacities;
    for (Demand& demand : problem.demands) {
        for (const Use& use : demand.uses) {
            // A trace is kept, since the solvers divide by capacities.
            problem.capacities[use.resource] =
                std::max(problem.capacities[use.resource] - use.share * demand.minimum,
                         1e-12 * whole[use.resource]);
        }
        demand.maximum -= demand.minimum;
        demand.minimum = 0;
    }
    return problem;
}

void add_minimums(const Problem& problem, Allocation& allocation) {
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        allocation.rates[j] += problem.demands[j].minimum;
    }
}

void fit_to_capacities(const Problem& problem, Allocation& allocation) {
    std::vector<double> levels = loads_of(problem, allocation);
    for (std::size_t i = 0; i < levels.size(); ++i) {
        levels[i] = std::max(levels[i] / problem.capacities[i], 1e-300);
    }
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        double level = 0;
        for (const Use& use : problem.demands[j].uses) {
            level = std::max(level, levels[use.resource]);
        }
        allocation.rates[j] /= level;
    }
    for (std::size_t t = 0; t < problem.trees.size(); ++t) {
        std::vector<double>& rates = allocation.tree_rates[t];
        for (std::size_t e = 0; e < rates.size(); ++e) {
            const Tree::Edge& edge = problem.trees[t].edges[e];
            rates[e] /= levels[edge.resource];
            rates[e] =
                edge.parent == Tree::kRoot ? rates[e] : std::min(rates[e], rates[edge.parent]);
        }
    }
}

}  // namespace linmimd::plan
