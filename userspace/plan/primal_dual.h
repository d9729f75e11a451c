// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

namespace linmimd::plan {

// A phase's own primal and dual values, as in Figures 3.5 to 3.8.
struct Milestone {
    std::uint64_t rounds = 0;
    double value = 0;
    double bound = 0;
};

struct Bounded {
    Allocation allocation;
    double upper_bound = 0;
    std::vector<Milestone> curve{};
};

struct Pass {
    double step;       // the thesis's ε
    double trade_off;  // its r; the result is within r + (1 + ε)²
    bool messages = false;
    // If it is positive, the pass reads its answer off its recent phases, and stops once the bound
    // is within 1 + this.
    double enough = 0;
    bool bold = false;  // see Constants::step()
};

// One run of the primal-dual algorithm of Byers's thesis, chapter 3. The problem must have no
// minimums.
Bounded run_pass(const Problem& problem, const Pass& pass);

// Feasible rates whose value is proven to be within 1 + epsilon of the most. The algorithm does far
// better than it promises, so coarse passes come first, unless `trade_off` gives the first one's r.
Bounded approximate_throughput(const Problem& problem, double epsilon, double trade_off = 0,
                               bool messages = false);

// Section 3.4.2, in which nobody knows the scale of the whole network. It is within
// (1 + epsilon) ÷ (1 − epsilon)² of the most. It takes no trees.
Bounded approximate_from_local_estimates(const Problem& whole, double epsilon,
                                         bool messages = false);

}  // namespace linmimd::plan
