// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>
#include <vector>

#include "plan/problem.h"

struct glp_prob;

namespace linmimd::plan {

// A linear program to maximise, on GLPK. Rows and columns count from 0, and each solution starts
// from the last. A bound may be infinite.
class LinearProgram {
public:
    LinearProgram();

    std::size_t add_row(double least, double most);
    // From 0 up. Each use names a row.
    std::size_t add_column(double worth, const std::vector<Use>& uses);
    void bound_row(std::size_t row, double least, double most);
    void bound_column(std::size_t column, double least, double most);
    void set_worth(std::size_t column, double worth);
    void set_uses(std::size_t column, const std::vector<Use>& uses);

    // The dual method suits a change of bounds alone. False if there is no optimum.
    [[nodiscard]] bool try_to_solve(bool dual);
    void solve(bool dual);

    [[nodiscard]] std::size_t columns() const;
    [[nodiscard]] double value(std::size_t column) const;
    [[nodiscard]] double reduced_cost(std::size_t column) const;
    [[nodiscard]] double price(std::size_t row) const;

private:
    std::unique_ptr<glp_prob, void (*)(glp_prob*)> program_;
};

}  // namespace linmimd::plan
