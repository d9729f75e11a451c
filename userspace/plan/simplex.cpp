// SPDX-License-Identifier: GPL-2.0-or-later
#include <algorithm>

#include "plan/linear_program.h"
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
        const bool first = program_.columns() == 0;
        if (first) {
            build(problem);
        }
        for (std::size_t row = 0; row < problem.capacities.size(); ++row) {
            program_.bound_row(row, -HUGE_VAL, problem.capacities[row]);
        }
        for (std::size_t j = 0; j < problem.demands.size(); ++j) {
            program_.bound_column(j, problem.demands[j].minimum, problem.demands[j].maximum);
        }
        program_.solve(!first);

        std::size_t column = 0;
        const auto next_rate = [&] { return program_.value(column++); };
        std::generate_n(std::back_inserter(allocation.rates), problem.demands.size(), next_rate);
        for (const Tree& tree : problem.trees) {
            std::generate_n(std::back_inserter(allocation.tree_rates.emplace_back()),
                            tree.edges.size(), next_rate);
        }
        for (std::size_t row = 0; row < problem.capacities.size(); ++row) {
            allocation.prices[row] = std::max(0.0, program_.price(row));
        }
        return allocation;
    }

    [[nodiscard]] double gap() const override { return 0; }

    // Force a little of it in, and see what that costs the others.
    std::optional<double> winning_value(const Problem& problem, std::size_t demand) override {
        const Demand& wanted = problem.demands[demand];
        const double little = std::max(1e-5 * rate_alone(problem, wanted), 1e-6);
        program_.bound_column(demand, wanted.minimum + little, INFINITY);
        const double value =
            program_.try_to_solve(true) ? wanted.val - program_.reduced_cost(demand) : INFINITY;
        program_.bound_column(demand, wanted.minimum, wanted.maximum);
        return value;
    }

private:
    void build(const Problem& problem) {
        for (const double capacity : problem.capacities) {
            program_.add_row(-HUGE_VAL, capacity);
        }
        for (const Demand& demand : problem.demands) {
            program_.add_column(demand.val, demand.uses);
        }
        for (const Tree& tree : problem.trees) {
            add_tree(tree);
        }
    }

    // Each edge has a row that keeps it within its parent.
    void add_tree(const Tree& tree) {
        std::vector<std::vector<Use>> uses;
        for (const Tree::Edge& edge : tree.edges) {
            uses.push_back({{edge.resource}});
            if (edge.parent != Tree::kRoot) {
                const std::size_t row = program_.add_row(-HUGE_VAL, 0);
                uses.back().push_back({row, 1});
                uses[edge.parent].push_back({row, -1});
            }
        }
        for (std::size_t e = 0; e < uses.size(); ++e) {
            program_.add_column(tree.edges[e].val, uses[e]);
        }
    }

    LinearProgram program_;
};

}  // namespace

std::unique_ptr<Solver> simplex_solver() {
    return std::make_unique<Simplex>();
}

}  // namespace linmimd::plan
