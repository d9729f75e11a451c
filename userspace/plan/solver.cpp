// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/solver.h"

#include <algorithm>

namespace linmimd::plan {

std::unique_ptr<Solver> Solver::suited_to(const Problem& problem) {
    if (!problem.jobs.empty()) {
        return job_solver();
    }
    // Its time grows with the cube of a basis, which is no larger than either count, and it looks
    // at every demand in every step.
    constexpr std::size_t kLargestBasis = 2000;
    constexpr std::size_t kMostDemands = 10000;
    const bool small =
        std::min(problem.demands.size(), problem.capacities.size()) <= kLargestBasis &&
        problem.demands.size() <= kMostDemands;
    return small || !problem.trees.empty() ? simplex_solver() : gradient_solver();
}

}  // namespace linmimd::plan
