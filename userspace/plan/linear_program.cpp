// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/linear_program.h"

#include <glpk.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

// GLPK counts from 1, in its arrays too.
namespace linmimd::plan {

int LinearProgram::add_column(double val, double least, const std::vector<Use>& uses) {
    std::vector<int> rows{0};
    std::vector<double> shares{0};
    for (const Use& use : uses) {
        rows.push_back(static_cast<int>(use.resource) + 1);
        shares.push_back(use.share);
    }
    const int column = glp_add_cols(program_, 1);
    glp_set_col_bnds(program_, column, GLP_LO, least, 0);
    glp_set_obj_coef(program_, column, val);
    glp_set_mat_col(program_, column, static_cast<int>(uses.size()), rows.data(), shares.data());
    return column;
}

void LinearProgram::add_tree(const Tree& tree) {
    const int first = glp_get_num_cols(program_) + 1;
    for (const Tree::Edge& edge : tree.edges) {
        const int column = add_column(edge.val, 0, {{edge.resource}});
        if (edge.parent != Tree::kRoot) {
            const int row = glp_add_rows(program_, 1);
            const std::vector<int> columns{0, column, first + static_cast<int>(edge.parent)};
            const std::vector<double> signs{0, 1, -1};
            glp_set_row_bnds(program_, row, GLP_UP, 0, 0);
            glp_set_mat_row(program_, row, 2, columns.data(), signs.data());
        }
    }
}

bool LinearProgram::solve(int method) {
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = method;
    settings.tol_dj = 1e-10;  // the default would blur the smallest values
    return glp_simplex(program_, &settings) == 0 && glp_get_status(program_) == GLP_OPT;
}

LinearProgram::LinearProgram(const Problem& problem)
    : problem_(problem),
      program_(glp_create_prob()),
      allocation_{{}, std::vector<double>(problem.capacities.size())} {
    if (problem.demands.empty() && problem.trees.empty()) {
        return;
    }
    const auto rows = static_cast<int>(problem.capacities.size());
    glp_set_obj_dir(program_, GLP_MAX);
    glp_add_rows(program_, rows);
    for (int row = 1; row <= rows; ++row) {
        glp_set_row_bnds(program_, row, GLP_UP, 0, problem.capacities[row - 1]);
    }
    for (const Demand& demand : problem.demands) {
        add_column(demand.val, demand.minimum, demand.uses);
    }
    for (const Tree& tree : problem.trees) {
        add_tree(tree);
    }
    if (!solve(GLP_PRIMAL)) {
        glp_delete_prob(program_);
        throw std::runtime_error("GLPK found no optimum");
    }

    int column = 0;
    const auto next_rate = [&] { return std::max(0.0, glp_get_col_prim(program_, ++column)); };
    std::generate_n(std::back_inserter(allocation_.rates), problem.demands.size(), next_rate);
    for (const Tree& tree : problem.trees) {
        std::generate_n(std::back_inserter(allocation_.tree_rates.emplace_back()),
                        tree.edges.size(), next_rate);
    }
    for (int row = 1; row <= rows; ++row) {
        allocation_.prices[row - 1] = std::max(0.0, glp_get_row_dual(program_, row));
    }
}

LinearProgram::~LinearProgram() {
    glp_delete_prob(program_);
}

// Force a little of it in, and see what that costs the others.
double LinearProgram::winning_value(std::size_t demand) {
    const Demand& wanted = problem_.demands[demand];
    const int column = static_cast<int>(demand) + 1;
    const double little = std::max(1e-5 * rate_alone(problem_, wanted), 1e-6);
    glp_set_col_bnds(program_, column, GLP_LO, wanted.minimum + little, 0);
    const double value =
        solve(GLP_DUALP) ? wanted.val - glp_get_col_dual(program_, column) : INFINITY;
    glp_set_col_bnds(program_, column, GLP_LO, wanted.minimum, 0);
    return value;
}

}  // namespace linmimd::plan
