// SPDX-License-Identifier: GPL-2.0-or-later
// GLPK's simplex method. GLPK counts from 1, in its arrays too.
#include <glpk.h>

#include <algorithm>
#include <stdexcept>

#include "plan/solver.h"

namespace linmimd::plan {
namespace {

class Simplex : public Solver {
public:
    Allocation solve(const Problem& problem) override {
        Allocation allocation{{}, std::vector<double>(problem.capacities.size())};
        if (problem.demands.empty() && problem.trees.empty()) {
            return allocation;
        }
        const bool first = glp_get_num_cols(program()) == 0;
        if (first) {
            build(problem);
        }
        const auto rows = static_cast<int>(problem.capacities.size());
        for (int row = 1; row <= rows; ++row) {
            glp_set_row_bnds(program(), row, GLP_UP, 0, problem.capacities[row - 1]);
        }
        for (std::size_t j = 0; j < problem.demands.size(); ++j) {
            set_bounds(j, problem.demands[j].minimum, problem.demands[j].maximum);
        }
        if (!run(first ? GLP_PRIMAL : GLP_DUALP)) {
            // Rounding can spoil a basis that has been through many changes.
            glp_std_basis(program());
            if (!run(GLP_PRIMAL)) {
                throw std::runtime_error("GLPK found no optimum");
            }
        }

        int column = 0;
        const auto next_rate = [&] { return std::max(0.0, glp_get_col_prim(program(), ++column)); };
        std::generate_n(std::back_inserter(allocation.rates), problem.demands.size(), next_rate);
        for (const Tree& tree : problem.trees) {
            std::generate_n(std::back_inserter(allocation.tree_rates.emplace_back()),
                            tree.edges.size(), next_rate);
        }
        for (int row = 1; row <= rows; ++row) {
            allocation.prices[row - 1] = std::max(0.0, glp_get_row_dual(program(), row));
        }
        return allocation;
    }

    [[nodiscard]] double gap() const override { return 0; }

    // Force a little of it in, and see what that costs the others.
    std::optional<double> winning_value(const Problem& problem, std::size_t demand) override {
        const Demand& wanted = problem.demands[demand];
        const double little = std::max(1e-5 * rate_alone(problem, wanted), 1e-6);
        set_bounds(demand, wanted.minimum + little, INFINITY);
        const double value =
            run(GLP_DUALP) ? wanted.val - glp_get_col_dual(program(), static_cast<int>(demand) + 1)
                           : INFINITY;
        set_bounds(demand, wanted.minimum, wanted.maximum);
        return value;
    }

private:
    [[nodiscard]] glp_prob* program() const { return program_.get(); }

    void build(const Problem& problem) {
        glp_set_obj_dir(program(), GLP_MAX);
        glp_add_rows(program(), static_cast<int>(problem.capacities.size()));
        for (const Demand& demand : problem.demands) {
            add_column(demand.val, demand.uses);
        }
        for (const Tree& tree : problem.trees) {
            add_tree(tree);
        }
    }

    void set_bounds(std::size_t demand, double least, double most) const {
        glp_set_col_bnds(program(), static_cast<int>(demand) + 1,
                         std::isinf(most) ? GLP_LO
                         : least < most   ? GLP_DB
                                          : GLP_FX,
                         least, std::isinf(most) ? 0 : most);
    }

    int add_column(double val, const std::vector<Use>& uses) {
        std::vector<int> rows{0};
        std::vector<double> shares{0};
        for (const Use& use : uses) {
            rows.push_back(static_cast<int>(use.resource) + 1);
            shares.push_back(use.share);
        }
        const int column = glp_add_cols(program(), 1);
        glp_set_col_bnds(program(), column, GLP_LO, 0, 0);
        glp_set_obj_coef(program(), column, val);
        glp_set_mat_col(program(), column, static_cast<int>(uses.size()), rows.data(),
                        shares.data());
        return column;
    }

    void add_tree(const Tree& tree) {
        const int first = glp_get_num_cols(program()) + 1;
        for (const Tree::Edge& edge : tree.edges) {
            const int column = add_column(edge.val, {{edge.resource}});
            if (edge.parent != Tree::kRoot) {
                const int row = glp_add_rows(program(), 1);
                const std::vector<int> columns{0, column, first + static_cast<int>(edge.parent)};
                const std::vector<double> signs{0, 1, -1};
                glp_set_row_bnds(program(), row, GLP_UP, 0, 0);
                glp_set_mat_row(program(), row, 2, columns.data(), signs.data());
            }
        }
    }

    bool run(int method) {
        glp_smcp settings;
        glp_init_smcp(&settings);
        settings.msg_lev = GLP_MSG_OFF;
        settings.meth = method;
        settings.tol_dj = 1e-10;  // the default would blur the smallest values
        return glp_simplex(program(), &settings) == 0 && glp_get_status(program()) == GLP_OPT;
    }

    std::unique_ptr<glp_prob, void (*)(glp_prob*)> program_{glp_create_prob(), glp_delete_prob};
};

}  // namespace

std::unique_ptr<Solver> simplex_solver() {
    return std::make_unique<Simplex>();
}

}  // namespace linmimd::plan
