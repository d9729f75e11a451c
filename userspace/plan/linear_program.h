// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

struct glp_prob;

namespace linmimd::plan {

// The rates with the greatest Σ val·rate, and the prices that prove it, by GLPK's simplex method.
class LinearProgram {
public:
    explicit LinearProgram(const Problem& problem);
    LinearProgram(const LinearProgram&) = delete;
    LinearProgram& operator=(const LinearProgram&) = delete;
    ~LinearProgram();

    [[nodiscard]] const Allocation& allocation() const { return allocation_; }

    // The value above which a demand would get more than its minimum; infinite if its path has no
    // room. This can exceed its path's price, where other prices would prove the optimum as well.
    double winning_value(std::size_t demand);

private:
    void add_tree(const Tree& tree);
    int add_column(double val, double least, const std::vector<Use>& uses);
    bool solve(int method);

    const Problem& problem_;
    glp_prob* program_;
    Allocation allocation_;
};

inline Allocation maximise_throughput(const Problem& problem) {
    return LinearProgram(problem).allocation();
}

}  // namespace linmimd::plan
