// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/guarantees.h"

#include <algorithm>
#include <span>

#include "plan/linear_program.h"

namespace linmimd::plan {
namespace {

// The solvers that follow must find what is left feasible, with their own rounding.
constexpr double kSafe = 1 - 1e-9;

struct Claim {
    double* minimum;
    std::vector<std::size_t> demands;
};

std::vector<Claim> claims_of(Problem& problem) {
    std::vector<Claim> claims;
    for (Job& job : problem.jobs) {
        claims.push_back({&job.minimum, {}});
    }
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        if (Demand& demand = problem.demands[j]; demand.job != Job::kNone) {
            claims[demand.job].demands.push_back(j);
        } else if (demand.minimum > 0) {
            claims.push_back({&demand.minimum, {j}});
        }
    }
    for (const Claim& claim : claims) {
        double wanted = 0;
        for (const std::size_t j : claim.demands) {
            wanted += problem.demands[j].maximum;
        }
        *claim.minimum = std::min(*claim.minimum, wanted);
    }
    std::erase_if(claims, [](const Claim& claim) { return *claim.minimum == 0; });
    return claims;
}

// Whether they would fit even if each job took the whole of its own on every path.
bool surely_fit(const Problem& problem, const std::vector<Claim>& claims) {
    std::vector<double> left = problem.capacities;
    for (const Claim& claim : claims) {
        for (const std::size_t j : claim.demands) {
            for (const Use& use : problem.demands[j].uses) {
                left[use.resource] -= use.share * *claim.minimum * (1 - 1e-10);
            }
        }
    }
    return std::ranges::all_of(left, [](double room) { return room >= 0; });
}

}  // namespace

// The share that all keep is raised until some can go no further. Those stay, and the rest go on.
std::vector<Shortfall> fit_guarantees(Problem& problem) {
    const std::vector<Claim> claims = claims_of(problem);
    if (surely_fit(problem, claims)) {
        return {};
    }
    LinearProgram program;
    for (const double capacity : problem.capacities) {
        program.add_row(-HUGE_VAL, capacity);
    }
    std::vector<Use> rising;
    for (const Claim& claim : claims) {
        const std::size_t row = program.add_row(0, INFINITY);
        rising.push_back({row, -*claim.minimum});
        for (const std::size_t j : claim.demands) {
            std::vector<Use> uses = problem.demands[j].uses;
            uses.push_back({row});
            program.bound_column(program.add_column(0, uses), 0, problem.demands[j].maximum);
        }
    }
    // So that prices are about 1, whatever the unit of rates.
    const double scale =
        *std::ranges::max(claims, {}, [](const Claim& claim) { return *claim.minimum; }).minimum;
    const std::size_t share = program.add_column(scale, rising);
    program.bound_column(share, 0, 1);

    constexpr double kLeastPrice = 1e-9;
    std::vector<Shortfall> shortfalls;
    std::vector<bool> named(problem.capacities.size());
    for (std::size_t held = 1; held > 0 && !rising.empty();) {
        program.solve(false);
        const double kept = program.value(share);
        if (kept >= kSafe) {
            break;
        }
        for (std::size_t i = 0; i < named.size(); ++i) {
            if (program.price(i) > kLeastPrice && !named[i]) {
                shortfalls.push_back({i, kept});
                named[i] = true;
            }
        }
        const auto first_stopped = std::partition(
            rising.begin(), rising.end(),
            [&](const Use& use) { return program.price(use.resource) > -kLeastPrice; });
        const std::span stopped(first_stopped, rising.end());
        held = stopped.size();
        for (const Use& use : stopped) {
            double& minimum = *claims[use.resource - named.size()].minimum;
            minimum *= kept * kSafe;
            program.bound_row(use.resource, minimum, INFINITY);
        }
        rising.erase(first_stopped, rising.end());
        program.set_uses(share, rising);
    }
    return shortfalls;
}

}  // namespace linmimd::plan
