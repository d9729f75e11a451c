// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/linear_program.h"

#include <glpk.h>

#include <algorithm>
#include <stdexcept>

namespace linmimd::plan {
namespace {

// GLPK counts from 1, in its arrays too.
int numbered(std::size_t index) {
    return static_cast<int>(index) + 1;
}

void bound(decltype(glp_set_row_bnds) set, glp_prob* program, std::size_t index, double least,
           double most) {
    const int kind = std::isinf(least)  ? (std::isinf(most) ? GLP_FR : GLP_UP)
                     : std::isinf(most) ? GLP_LO
                     : least < most     ? GLP_DB
                                        : GLP_FX;
    set(program, numbered(index), kind, std::isinf(least) ? 0 : least, std::isinf(most) ? 0 : most);
}

}  // namespace

LinearProgram::LinearProgram() : program_(glp_create_prob(), glp_delete_prob) {
    glp_set_obj_dir(program_.get(), GLP_MAX);
}

std::size_t LinearProgram::add_row(double least, double most) {
    const std::size_t row = glp_add_rows(program_.get(), 1) - 1;
    bound_row(row, least, most);
    return row;
}

std::size_t LinearProgram::add_column(double worth, const std::vector<Use>& uses) {
    const std::size_t column = glp_add_cols(program_.get(), 1) - 1;
    bound_column(column, 0, INFINITY);
    set_worth(column, worth);
    set_uses(column, uses);
    return column;
}

void LinearProgram::bound_row(std::size_t row, double least, double most) {
    bound(glp_set_row_bnds, program_.get(), row, least, most);
}

void LinearProgram::bound_column(std::size_t column, double least, double most) {
    bound(glp_set_col_bnds, program_.get(), column, least, most);
}

void LinearProgram::set_worth(std::size_t column, double worth) {
    glp_set_obj_coef(program_.get(), numbered(column), worth);
}

void LinearProgram::set_uses(std::size_t column, const std::vector<Use>& uses) {
    std::vector<int> rows{0};
    std::vector<double> shares{0};
    for (const Use& use : uses) {
        rows.push_back(numbered(use.resource));
        shares.push_back(use.share);
    }
    glp_set_mat_col(program_.get(), numbered(column), static_cast<int>(uses.size()), rows.data(),
                    shares.data());
}

bool LinearProgram::try_to_solve(bool dual) {
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = dual ? GLP_DUALP : GLP_PRIMAL;
    settings.tol_dj = 1e-10;  // the default would blur the smallest values
    return glp_simplex(program_.get(), &settings) == 0 && glp_get_status(program_.get()) == GLP_OPT;
}

void LinearProgram::solve(bool dual) {
    if (try_to_solve(dual)) {
        return;
    }
    // Rounding can spoil a basis that has been through many changes.
    glp_std_basis(program_.get());
    if (!try_to_solve(false)) {
        throw std::runtime_error("GLPK found no optimum");
    }
}

std::size_t LinearProgram::columns() const {
    return glp_get_num_cols(program_.get());
}

double LinearProgram::value(std::size_t column) const {
    return std::max(0.0, glp_get_col_prim(program_.get(), numbered(column)));
}

double LinearProgram::reduced_cost(std::size_t column) const {
    return glp_get_col_dual(program_.get(), numbered(column));
}

double LinearProgram::price(std::size_t row) const {
    return glp_get_row_dual(program_.get(), numbered(row));
}

}  // namespace linmimd::plan
