// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>
#include <optional>

#include "plan/problem.h"

namespace linmimd::plan {

// Finds the rates with the greatest Σ val·rate, and the prices that prove it. Each solution starts
// from the last, so problems after the first may differ only in capacities, minimums and maximums.
class Solver {
public:
    // The simplex method where that is quick, or where there are trees.
    static std::unique_ptr<Solver> suited_to(const Problem& problem);

    virtual ~Solver() = default;
    virtual Allocation solve(const Problem& problem) = 0;
    // The last solution's value is proven to be within this share of the most.
    [[nodiscard]] virtual double gap() const = 0;
    // The value above which a demand of the last problem would get more than its minimum; infinite
    // if its path has no room. This can exceed its path's price, where other prices would prove the
    // optimum as well. Nothing if this method cannot tell.
    virtual std::optional<double> winning_value(const Problem& problem, std::size_t demand) = 0;
};

std::unique_ptr<Solver> simplex_solver();
// It takes no trees.
std::unique_ptr<Solver> gradient_solver();
// It takes jobs but no trees, and minimums that fit; see guarantees.h.
std::unique_ptr<Solver> job_solver();

inline Allocation maximise_throughput(const Problem& problem) {
    return Solver::suited_to(problem)->solve(problem);
}

}  // namespace linmimd::plan
