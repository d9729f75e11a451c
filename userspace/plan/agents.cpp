// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/agents.h"

#include <algorithm>
#include <cmath>

#include "plan/dual.h"

namespace linmimd::plan {
namespace {

double whole_value(const Tree& tree) {
    double value = 0;
    for (const Tree::Edge& edge : tree.edges) {
        value += edge.val;
    }
    return value;
}

// A tree as the demand that takes all of it.
Demand whole(const Tree& tree) {
    Demand demand{whole_value(tree)};
    for (const Tree::Edge& edge : tree.edges) {
        demand.uses.push_back({edge.resource});
    }
    return demand;
}

}  // namespace

Constants::Constants(const Problem& problem, double step, double trade_off, bool bold_steps)
    : epsilon(step), bold(bold_steps) {
    double smallest_entry = INFINITY;
    std::vector<bool> used(problem.capacities.size());
    const auto note = [&](const Demand& demand, double least_val) {
        for (const Use& use : demand.uses) {
            const double entry = use.share / problem.capacities[use.resource];
            largest_entry = std::max(largest_entry, entry / least_val);
            smallest_entry = std::min(smallest_entry, entry / demand.val);
            used[use.resource] = true;
        }
    };
    for (const Demand& demand : problem.demands) {
        note(demand, demand.val);
    }
    for (const Tree& tree : problem.trees) {
        double least_val = INFINITY;
        for (const Tree::Edge& edge : tree.edges) {
            least_val = edge.val > 0 ? std::min(least_val, edge.val) : least_val;
        }
        note(whole(tree), least_val);
    }

    const auto m = static_cast<double>(std::count(used.begin(), used.end(), true));
    const double delta = (1 + epsilon) * (1 + epsilon);
    const double rho = 1 / trade_off;
    const double q = rho * (std::log(6 * m * largest_entry / smallest_entry) + epsilon);
    phi = (trade_off + delta) * (q + rho * std::log(q + rho * std::log(2 * rho * q)));
    first_log_psi = std::log(m);
    last_log_psi = std::log(6 * m * phi / (trade_off + delta)) + delta * phi / (trade_off + delta);
}

double Constants::price(double level, double capacity, double log_psi) const {
    // Far down the exponent would give subnormal numbers, which are slow.
    return std::exp(std::max(level * phi - log_psi, -300.0)) / (capacity * largest_entry);
}

Allocation first_rates(const Problem& problem, const Constants& constants) {
    std::vector<Demand> demands = problem.demands;
    std::ranges::transform(problem.trees, std::back_inserter(demands), whole);
    std::vector<double> crowds(problem.capacities.size());
    for (const Demand& demand : demands) {
        for (const Use& use : demand.uses) {
            crowds[use.resource] += use.share / (problem.capacities[use.resource] * demand.val);
        }
    }
    Allocation first{.rates = {}, .prices = std::vector<double>(crowds.size()), .rounds = 2};
    for (const Demand& demand : demands) {
        double crowd = 0;
        for (const Use& use : demand.uses) {
            crowd = std::max(crowd, crowds[use.resource]);
        }
        const double rate = constants.epsilon / (constants.phi * crowd * demand.val);
        if (first.rates.size() < problem.demands.size()) {
            first.rates.push_back(rate);
        } else {
            first.tree_rates.emplace_back(demand.uses.size(), rate);
        }
    }
    return first;
}

std::vector<double> pump(const Tree& tree, const std::vector<double>& rates,
                         const std::vector<double>& prices, const std::vector<double>& crowds,
                         const Constants& constants) {
    std::vector<double> added = surpluses(tree, prices);
    double least = INFINITY;
    double crowd = 0;
    for (std::size_t e = 0; e < added.size(); ++e) {
        const std::size_t parent = tree.edges[e].parent;
        added[e] = added[e] > 0 && (parent == Tree::kRoot || added[parent] > 0) ? 1 : 0;
        crowd = std::max(crowd, crowds[tree.edges[e].resource]);
        least = added[e] > 0 ? std::min(least, rates[e]) : least;
    }
    if (std::isinf(least)) {
        return {};
    }
    // No edge may grow by more than the step, or one round could overshoot a capacity.
    for (double& amount : added) {
        amount *= constants.step(crowd) * least;
    }
    return added;
}

}  // namespace linmimd::plan
