// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace linmimd::plan {

// A flow's claim on a resource: each unit of its rate takes `share` units of the capacity.
struct Use {
    std::size_t resource = 0;
    double share = 1;

    // NOLINTNEXTLINE(modernize-use-nullptr): a false alarm on the defaulted comparison
    auto operator<=>(const Use&) const = default;
};

// Terms for the sum X of some demands' rates. A weight adds weight · ln X to the objective.
struct Job {
    static constexpr std::size_t kNone = SIZE_MAX;
    double minimum = 0;
    double maximum = INFINITY;
    double weight = 0;
};

struct Demand {
    double val = 1;
    std::vector<Use> uses{};
    double minimum = 0;
    double round_trip = 1;         // only TCP's objective heeds it
    double maximum = INFINITY;     // only a Solver heeds it; see without_maximums()
    std::size_t job = Job::kNone;  // the same

    auto operator<=>(const Demand&) const = default;  // NOLINT(modernize-use-nullptr): the same
};

// A layered multicast. No edge carries more than its parent, and a receiver gets what its edge
// does.
struct Tree {
    static constexpr std::size_t kRoot = SIZE_MAX;
    struct Edge {
        std::size_t parent = kRoot;  // an earlier edge
        std::size_t resource = 0;
        double val = 0;  // of the receiver at its end; every leaf has one
    };
    std::vector<Edge> edges;
};

// Who wants what, at one moment. Capacities and rates are in one unit, whichever it is.
struct Problem {
    std::vector<double> capacities;
    std::vector<Demand> demands;
    std::vector<Tree> trees{};
    std::vector<Job> jobs{};
};

struct Allocation {
    std::vector<double> rates;                      // one for each demand
    std::vector<double> prices;                     // one for each resource
    std::vector<std::vector<double>> tree_rates{};  // one for each edge
    std::uint64_t rounds = 0;                       // of messages, if it was distributed
};

double value_of(const Problem& problem, const Allocation& allocation);
std::vector<double> loads_of(const Problem& problem, const Allocation& allocation);

inline double path_price(const Demand& demand, const std::vector<double>& prices) {
    double price = 0;
    for (const Use& use : demand.uses) {
        price += use.share * prices[use.resource];
    }
    return price;
}

// The use that would limit the demand if it were alone, and the rate that it would then get.
const Use& tightest_use(const Problem& problem, const Demand& demand);
double rate_alone(const Problem& problem, const Demand& demand);

// The same problem, with each maximum as a resource of that demand alone, after the others.
Problem without_maximums(Problem problem);

// What is left once every demand has its minimum, with the minimums set to 0.
Problem beyond_minimums(Problem problem);
void add_minimums(const Problem& problem, Allocation& allocation);

// Divides each rate by the greatest load on its path, as a share of capacity. Whatever the rates
// were, they are then feasible. The problem must have no minimums.
void fit_to_capacities(const Problem& problem, Allocation& allocation);

}  // namespace linmimd::plan
