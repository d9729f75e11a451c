// SPDX-License-Identifier: GPL-2.0-or-later
// Section 3.4.2 of Byers's thesis. The special form needs β, the inverse of the most that any one
// connection could be worth. Here each connection knows only the least β of the routers on its
// path.
#include <algorithm>
#include <limits>
#include <map>

#include "model/input_error.h"
#include "plan/dual.h"
#include "plan/primal_dual.h"

namespace linmimd::plan {
namespace {

// For each demand, the least over its path of each router's least: two rounds of messages.
template <typename T>
std::vector<T> least_nearby(const Problem& problem, std::vector<T> own) {
    std::vector<T> at_router(problem.capacities.size(), std::numeric_limits<T>::max());
    for (std::size_t j = 0; j < own.size(); ++j) {
        for (const Use& use : problem.demands[j].uses) {
            at_router[use.resource] = std::min(at_router[use.resource], own[j]);
        }
    }
    for (std::size_t j = 0; j < own.size(); ++j) {
        for (const Use& use : problem.demands[j].uses) {
            own[j] = std::min(own[j], at_router[use.resource]);
        }
    }
    return own;
}

// The sets G of trial q. A router serves only its first, so no two that are left share a router.
std::map<long, std::vector<std::size_t>> groups_of(const Problem& problem,
                                                   const std::vector<double>& exponents, double q,
                                                   double p) {
    std::vector<long> sets;
    sets.reserve(exponents.size());
    for (const double exponent : exponents) {
        sets.push_back(std::lround(std::floor((exponent - q) / p)));
    }
    const std::vector<long> first = least_nearby(problem, sets);
    std::map<long, std::vector<std::size_t>> groups;
    for (std::size_t j = 0; j < sets.size(); ++j) {
        if (sets[j] == first[j]) {
            groups[sets[j]].push_back(j);
        }
    }
    return groups;
}

}  // namespace

Bounded approximate_from_local_estimates(const Problem& whole, double epsilon, bool messages) {
    if (!whole.trees.empty() || epsilon >= 1) {
        throw InputError("local estimates need an epsilon under 1, and no layered multicast");
    }
    const Problem problem = beyond_minimums(whole);
    const double base = static_cast<double>(problem.capacities.size()) / epsilon;
    std::vector<double> exponents;
    exponents.reserve(problem.demands.size());
    for (const Demand& demand : problem.demands) {
        exponents.push_back(-std::log(demand.val * rate_alone(problem, demand)) / std::log(base));
    }
    exponents = least_nearby(problem, exponents);

    const double p = std::ceil(1 / epsilon);
    Allocation mean{std::vector<double>(exponents.size()),
                    std::vector<double>(problem.capacities.size())};
    std::map<std::vector<std::size_t>, Allocation> solved;  // most trials have the same groups
    for (long q = 0; q < std::lround(p); ++q) {
        std::uint64_t longest = 0;
        for (const auto& [set, members] :
             groups_of(problem, exponents, static_cast<double>(q), p)) {
            const auto [entry, added] = solved.try_emplace(members);
            if (added) {
                Problem part{problem.capacities, {}};
                std::ranges::transform(members, std::back_inserter(part.demands),
                                       [&](std::size_t j) { return problem.demands[j]; });
                entry->second = approximate_throughput(part, epsilon, 0, messages).allocation;
            }
            for (std::size_t i = 0; i < members.size(); ++i) {
                mean.rates[members[i]] += entry->second.rates[i] / p;
            }
            for (std::size_t i = 0; i < mean.prices.size(); ++i) {
                mean.prices[i] += entry->second.prices[i] / p;
            }
            longest = std::max(longest, entry->second.rounds);
        }
        mean.rounds += longest + 2;
    }
    const double gap = bound_from(problem, mean.prices).value - value_of(problem, mean);
    add_minimums(whole, mean);
    return {mean, value_of(whole, mean) + gap};
}

}  // namespace linmimd::plan
