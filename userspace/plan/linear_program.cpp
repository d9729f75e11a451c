// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/linear_program.h"

#include <glpk.h>

#include <algorithm>
#include <memory>
#include <stdexcept>

namespace linmimd::plan {

Allocation maximise_throughput(const Problem& problem) {
    const auto rows = static_cast<int>(problem.capacities.size());
    const auto columns = static_cast<int>(problem.demands.size());
    Allocation allocation{std::vector<double>(columns), std::vector<double>(rows)};
    if (columns == 0) {
        return allocation;
    }

    const std::unique_ptr<glp_prob, void (*)(glp_prob*)> owner(glp_create_prob(), glp_delete_prob);
    glp_prob* program = owner.get();
    glp_set_obj_dir(program, GLP_MAX);
    glp_add_rows(program, rows);
    glp_add_cols(program, columns);
    // GLPK counts from 1, in its arrays too.
    for (int row = 1; row <= rows; ++row) {
        glp_set_row_bnds(program, row, GLP_UP, 0, problem.capacities[row - 1]);
    }
    for (int column = 1; column <= columns; ++column) {
        const Demand& demand = problem.demands[column - 1];
        std::vector<int> indices{0};
        std::vector<double> shares{0};
        for (const Use& use : demand.uses) {
            indices.push_back(static_cast<int>(use.resource) + 1);
            shares.push_back(use.share);
        }
        glp_set_col_bnds(program, column, GLP_LO, 0, 0);
        glp_set_obj_coef(program, column, demand.val);
        glp_set_mat_col(program, column, static_cast<int>(demand.uses.size()), indices.data(),
                        shares.data());
    }

    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.tol_dj = 1e-10;  // the default would blur the smallest values
    if (glp_simplex(program, &settings) != 0 || glp_get_status(program) != GLP_OPT) {
        throw std::runtime_error("GLPK found no optimum");
    }
    for (int column = 1; column <= columns; ++column) {
        allocation.rates[column - 1] = std::max(0.0, glp_get_col_prim(program, column));
    }
    for (int row = 1; row <= rows; ++row) {
        allocation.prices[row - 1] = std::max(0.0, glp_get_row_dual(program, row));
    }
    return allocation;
}

}  // namespace linmimd::plan
