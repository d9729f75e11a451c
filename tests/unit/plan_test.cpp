// SPDX-License-Identifier: GPL-2.0-or-later
#include <numeric>

#include "model/input_error.h"
#include "plan/fairness.h"
#include "plan/planner.h"
#include "plan/primal_dual.h"
#include "plan/solver.h"
#include "support/programs.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::plan;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// Capacities span up to this factor. Some demands use part of a link, and some have a minimum.
Problem random_problem(double spread) {
    Problem problem;
    for (long links = pick(1, 8); links > 0; --links) {
        problem.capacities.push_back(pick_log_uniform(1, spread));
    }
    for (long demands = pick(1, 12); demands > 0; --demands) {
        Demand demand{
            pick_log_uniform(0.01, 1), {}, pick(0, 3) == 0 ? 0.05 : 0, pick_uniform(0.01, 0.2)};
        const auto sure = static_cast<std::size_t>(pick(0, std::ssize(problem.capacities) - 1));
        for (std::size_t link = 0; link < problem.capacities.size(); ++link) {
            if (link == sure || pick(0, 3) == 0) {
                demand.uses.push_back({link, pick(0, 1) == 0 ? 1 : pick_uniform(0.1, 1)});
            }
        }
        problem.demands.push_back(demand);
    }
    return problem;
}

// Edge e uses link e.
Tree random_tree(std::size_t edges) {
    Tree tree;
    for (std::size_t e = 0; e < edges; ++e) {
        const long parent = pick(-1, static_cast<long>(e) - 1);
        tree.edges.push_back(
            {parent < 0 ? Tree::kRoot : static_cast<std::size_t>(parent), e, pick_uniform(0.1, 1)});
    }
    return tree;
}

// The thesis's program, with a demand for each set of receivers.
void add_subtrees(Problem& problem, const Tree& tree) {
    for (unsigned set = 1; set < 1U << tree.edges.size(); ++set) {
        Demand demand{0};
        unsigned edges = set;
        for (std::size_t e = tree.edges.size(); e-- > 0;) {
            demand.val += (set >> e & 1U) * tree.edges[e].val;
            if ((edges >> e & 1U) != 0) {
                demand.uses.push_back({e});
                edges |= tree.edges[e].parent == Tree::kRoot ? 0 : 1U << tree.edges[e].parent;
            }
        }
        problem.demands.push_back(demand);
    }
}

void require_feasible(const Problem& problem, const Allocation& allocation) {
    const std::vector<double> loads = loads_of(problem, allocation);
    for (std::size_t i = 0; i < loads.size(); ++i) {
        RC_ASSERT(loads[i] <= problem.capacities[i] * (1 + 1e-9));
    }
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        RC_ASSERT(allocation.rates[j] >= problem.demands[j].minimum);
    }
}

double optimum_of(const Problem& problem) {
    return value_of(problem, maximise_throughput(problem));
}

const std::string kFork = R"(duration = "10s"
    link = [{ from = "a", to = "b", rate = "10mbit", delay = "1ms", buffer = 9 },
            { from = "b", to = "c", rate = "10mbit", delay = "1ms", buffer = 9 },
            { from = "b", to = "d", rate = "4mbit", delay = "1ms", buffer = 9 }]
)";

}  // namespace

TEST_CASE("the lecture's table for the parking lot") {
    const auto [objective, share] =
        GENERATE(table<Objective, double>({{Objective::kThroughput, 0},
                                           {Objective::kProportional, 1.0 / 3},
                                           {Objective::kMaxMin, 0.5},
                                           {Objective::kTcp, 1 / (1 + std::sqrt(8))}}));
    const Scenario scenario = shipped_scenario("parking-lot");
    CHECK(make_plan(scenario, {objective}).flows[0].rate / 20 == Approx(share).margin(1e-6));
    CHECK(make_plan(scenario, {objective, true, 0.005}).flows[0].rate / 20 ==
          Approx(share).margin(0.01));
}

TEST_CASE("the distributed result is feasible, and within its promise of GLPK's") {
    for_all(200, [] {
        const Problem problem = random_problem(pick(0, 1) == 0 ? 10 : 1e9);
        const double epsilon = pick_log_uniform(0.02, 1);
        const Bounded result = approximate_throughput(problem, epsilon);
        const double optimum = optimum_of(problem);
        require_feasible(problem, result.allocation);
        RC_ASSERT(result.upper_bound >= optimum * (1 - 1e-9));
        RC_ASSERT(result.upper_bound <=
                  value_of(problem, result.allocation) * (1 + epsilon) * (1 + 1e-9));
    });
}

TEST_CASE("a whole pass keeps Theorem 8, and messages give the same answer as the fast path") {
    for_all(40, [] {
        Problem problem = beyond_minimums(random_problem(10));
        if (pick(0, 1) == 0) {
            problem.trees.push_back(random_tree(problem.capacities.size()));
        }
        Pass pass{.step = pick_uniform(0.3, 1),
                  .trade_off = pick_uniform(0.3, 1),
                  .bold = pick(0, 1) == 0};
        const Allocation fast = run_pass(problem, pass).allocation;
        pass.messages = true;
        const Allocation slow = run_pass(problem, pass).allocation;
        require_feasible(problem, fast);
        RC_ASSERT(value_of(problem, fast) * (pass.trade_off + std::pow(1 + pass.step, 2)) >=
                  optimum_of(problem));
        RC_ASSERT(fast.rates == slow.rates);
        RC_ASSERT(fast.tree_rates == slow.tree_rates);
        RC_ASSERT(fast.rounds == slow.rounds);
    });
}

TEST_CASE("layered multicast matches the explicit program over subtrees") {
    for_all(60, [] {
        Problem layered = random_problem(10);
        Problem explicit_form = layered;
        for (long trees = pick(1, 2); trees > 0; --trees) {
            add_subtrees(explicit_form,
                         layered.trees.emplace_back(random_tree(layered.capacities.size())));
        }
        const double optimum = optimum_of(explicit_form);
        const Bounded result = approximate_throughput(layered, 0.05);
        require_feasible(layered, result.allocation);
        RC_ASSERT(std::abs(optimum_of(layered) / optimum - 1) < 1e-9);
        RC_ASSERT(value_of(layered, result.allocation) * 1.05 >= optimum * (1 - 1e-9));
        RC_ASSERT(value_of(layered, result.allocation) <= optimum * (1 + 1e-9));
        RC_ASSERT(result.upper_bound >= optimum * (1 - 1e-9));
    });
}

TEST_CASE("fair rates cannot be improved in any feasible direction") {
    for_all(150, [] {
        const Problem problem = random_problem(1000);
        const bool tcp = pick(0, 1) == 0;
        const Allocation fair = maximise_utility(problem, tcp ? Utility::kTcp : Utility::kLogarithm,
                                                 1e-6, pick(0, 1) == 0);
        require_feasible(problem, fair);
        Problem slopes = problem;
        for (std::size_t j = 0; j < fair.rates.size(); ++j) {
            slopes.demands[j].val =
                tcp ? std::pow(problem.demands[j].round_trip * fair.rates[j], -2)
                    : 1 / fair.rates[j];
        }
        RC_ASSERT(optimum_of(slopes) <= 1.001 * value_of(slopes, fair));
    });
}

TEST_CASE("under max-min every flow has a full link on which no free flow gets more") {
    for_all(200, [] {
        const Problem problem = random_problem(100);
        const Allocation fair = max_min(problem);
        require_feasible(problem, fair);
        const std::vector<double> loads = loads_of(problem, fair);
        std::vector<double> most(loads.size());
        for (std::size_t j = 0; j < fair.rates.size(); ++j) {
            for (const Use& use : problem.demands[j].uses) {
                const bool free = fair.rates[j] > problem.demands[j].minimum * (1 + 1e-9);
                most[use.resource] = std::max(most[use.resource], free ? fair.rates[j] : 0);
            }
        }
        for (std::size_t j = 0; j < fair.rates.size(); ++j) {
            const bool held = std::ranges::any_of(problem.demands[j].uses, [&](const Use& use) {
                return loads[use.resource] > 0.999999 * problem.capacities[use.resource] &&
                       fair.rates[j] > 0.999999 * most[use.resource];
            });
            RC_ASSERT(held);
        }
    });
}

TEST_CASE("an outbid flow is told the value that wins, where prices alone would mislead") {
    const Plan plan = make_plan(shipped_scenario("weighted-parking-lot"), {});
    CHECK_FALSE(plan.flows[0].wins_above);
    CHECK(plan.flows[1].wins_above.value() == Approx(0.75));
    CHECK(plan.flows[2].wins_above.value() == Approx(0.75));
    CHECK(plan.links[0].price + plan.links[1].price == Approx(1));
    CHECK(plan.links[0].bottleneck);
}

TEST_CASE("minimums, shares and multicasts in a scenario") {
    const Request request{.distributed = GENERATE(false, true), .epsilon = 0.002};
    const auto value = [&](const std::string& rest) {
        return Approx(make_plan(scenario_from(kFork + rest), request).value).epsilon(0.002);
    };
    CHECK(
        value(
            R"(flow = [{ name = "x", path = ["a", "b"] }, { name = "y", path = ["a", "b", "d"], val = 0.5, min = "4mbit" }])") ==
        8);
    CHECK(value(R"(flow = [{ name = "x", path = ["a", "b", "d"], share = [1, 0.5] }])") == 8);
    const std::string group =
        R"(multicast = [{ name = "m", paths = [["a", "b", "c"], ["a", "b", "d"]])";
    CHECK(value(group + "}]") == 8);
    CHECK(value(group + ", layered = true }]") == 14);
    CHECK(value(R"(flow = [{ name = "x", path = ["a", "b", "d"], count = 2, min = "3mbit" }])") ==
          4);
    CHECK_THROWS_WITH(value(R"(multicast = [{ name = "m", paths = [["a", "b"], ["b", "c"]] }])"),
                      Contains(":5: paths: all must start"));
    CHECK_THROWS_WITH(value(R"(flow = [{ name = "x", path = ["a", "b"], share = [1, 1] }])"),
                      Contains("one for each"));
}

TEST_CASE("a timeline plans again as flows come") {
    const std::vector<Plan> plans =
        make_timeline(shipped_scenario("late-arrival"), {.distributed = true});
    REQUIRE(plans.size() == 2);
    CHECK(plans[0].value == Approx(5).epsilon(0.05));
    CHECK(plans[1].at == Seconds(10));
    CHECK(plans[1].value == Approx(20).epsilon(0.05));
}
