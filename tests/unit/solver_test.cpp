// SPDX-License-Identifier: GPL-2.0-or-later
// Large networks, maximums, and plans over time.
#include "plan/solver.h"

#include "plan/formulation.h"
#include "plan/planner.h"
#include "sim/simulation.h"
#include "support/programs.h"
#include "topology/generate.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::plan;
using namespace linmimd::test;

namespace {

Problem uneven_problem(double spread) {
    Problem problem{std::vector<double>(pick(1, 12)), {}};
    std::ranges::generate(problem.capacities, [&] { return pick_log_uniform(1, spread); });
    for (long count = pick(1, 25); count > 0; --count) {
        Demand& demand = problem.demands.emplace_back(Demand{pick_log_uniform(0.01, 1)});
        for (std::size_t i = pick(0, std::ssize(problem.capacities) - 1);
             i < problem.capacities.size(); i += pick(1, 8)) {
            demand.uses.push_back({i});
        }
    }
    return problem;
}

bool fits(const Problem& problem, const Allocation& allocation) {
    return std::ranges::equal(
        loads_of(problem, allocation), problem.capacities,
        [](double load, double capacity) { return load <= capacity * (1 + 1e-9); });
}

const std::string kTwoFlows = R"(duration = "20s"
    warmup = "10s"
    link = [{ from = "a", to = "b", rate = "100mbit", delay = "10ms", buffer = 170 }]
    [[flow]]
    name = "cheap"
    path = ["a", "b"]
    val = 0.2
    [[flow]]
    name = "dear"
    path = ["a", "b"]
    )";

}  // namespace

TEST_CASE(
    "the gradient method agrees with the simplex method, from cold and from the last answer") {
    for_all(60, [] {
        Problem problem = uneven_problem(1e4);
        const auto gradient = gradient_solver();
        const auto simplex = simplex_solver();
        for (int change = 0; change < 3; ++change) {
            const double most = value_of(problem, simplex_solver()->solve(problem));
            RC_ASSERT(std::abs(value_of(problem, simplex->solve(problem)) - most) <= 1e-7 * most);
            const Allocation found = gradient->solve(problem);
            RC_ASSERT(fits(problem, found));
            RC_ASSERT(gradient->gap() <= 1e-4);
            RC_ASSERT(value_of(problem, found) >= (1 - gradient->gap() - 1e-9) * most);
            problem.capacities[0] *= pick_uniform(0.5, 2);
            problem.demands[pick(0, std::ssize(problem.demands) - 1)].maximum =
                static_cast<double>(pick(0, 3));
        }
    });
}

TEST_CASE("every planner, the optimum and both models heed a flow's max") {
    const Scenario scenario = scenario_from(kTwoFlows + "max = \"30mbit\"");
    for (const Request& request : {Request{},
                                   {.distributed = true, .epsilon = 0.01},
                                   {Objective::kMaxMin},
                                   {Objective::kProportional}}) {
        const Plan made = make_plan(scenario, request);
        CHECK(made.flows[0].rate == Approx(70).epsilon(0.02));
        CHECK(made.flows[1].rate == Approx(30).epsilon(0.02));
    }
    const Run run = sim::simulate(scenario, {.paper = GENERATE(false, true)}).runs[0];
    CHECK(run.flows[1].optimum_mbps == Approx(30 * kPayloadBytes / kFrameBytes));
    CHECK(run.flows[1].goodput_mbps == Approx(run.flows[1].optimum_mbps).epsilon(0.03));
    CHECK(run.fraction_of_optimum > 0.95);
    CHECK_THROWS_WITH(scenario_from(kTwoFlows + "max = \"1mbit\"\nmin = \"2mbit\""),
                      Catch::Contains("at least min"));
}

TEST_CASE("more capacity is worth its price only until another link fills") {
    Scenario scenario = shipped_scenario("weighted-parking-lot");
    const Plan made = make_plan(scenario, {.upgrades = true});
    for (const Plan::Link& link : made.links) {
        Scenario wider = scenario;
        wider.links[link.hop / 2].rate.bits_per_second *= 1.1;
        CHECK(link.upgrade_worth.value() == Approx(make_plan(wider, {}).value - made.value));
        CHECK(*link.upgrade_worth <= link.price * link.capacity / 10 + 1e-9);
    }
}

TEST_CASE("section 3.4.2: local estimates cost at most a further (1 − ε)²") {
    for_all(25, [] {
        const Problem problem = uneven_problem(1e9);
        const double epsilon = pick_uniform(0.1, 0.4);
        const Bounded result = approximate_from_local_estimates(problem, epsilon);
        const double most = value_of(problem, maximise_throughput(problem));
        RC_ASSERT(fits(problem, result.allocation));
        RC_ASSERT(value_of(problem, result.allocation) >=
                  most * (1 - epsilon) * (1 - epsilon) / (1 + epsilon));
        RC_ASSERT(result.upper_bound >= most * (1 - 1e-9));
    });
}

TEST_CASE("section 3.6: a newcomer waits for a fresh run, and a flow that stops is gone at once") {
    const Scenario scenario = scenario_from(kTwoFlows + "start = \"5s\"\nstop = \"12s\"");
    const Request request{.distributed = true};
    const Seconds round{1e-4};
    const std::vector<Plan> plans = make_background_timeline(scenario, request, round);
    REQUIRE(plans.size() == 5);
    CHECK(plans[0].value == 0);
    CHECK(plans[1].value >= 20 / 1.05);
    CHECK(plans[2].at >= Seconds(5) + plans[2].rounds * round);
    CHECK(plans[2].at <= Seconds(5) + (plans[1].rounds + plans[2].rounds) * round);
    CHECK(plans[2].value >= 100 / 1.05);
    CHECK(plans[3].at == Seconds(12));
    CHECK(plans[3].value < 2);
    CHECK(plans[4].value >= 20 / 1.05);
}

TEST_CASE(
    "Figure 3.5: the primal curve rises under the optimum, and the dual one is near it early") {
    topology::Map map = topology::random_map(10, Rate::from_mbps(20), 1);
    const Scenario scenario = topology::add_traffic(map, 20, Seconds(10), 1);
    const Problem problem = Formulation(scenario, {}).problem();
    const double most = value_of(problem, maximise_throughput(problem));
    const std::vector<Milestone> curve = run_pass(problem, {.step = 0.25, .trade_off = 0.25}).curve;
    REQUIRE(curve.size() >= 50);
    CHECK(std::ranges::is_sorted(curve, {}, &Milestone::value));
    CHECK(curve.back().value <= most);
    CHECK(curve[curve.size() / 2].value == Approx(curve.back().value / 2).epsilon(0.25));
    CHECK(std::ranges::min(curve, {}, &Milestone::bound).bound >= most * (1 - 1e-9));
    CHECK(std::ranges::min(std::span(curve).first(curve.size() / 5), {}, &Milestone::bound).bound <
          1.25 * most);
}

TEST_CASE("a plan takes a trace's mean, and a gap at its end does not last") {
    Scenario scenario = scenario_from(kTwoFlows);
    scenario.links[0].traced = true;
    scenario.links[0].steps = {{Seconds(0), Rate::from_mbps(8)}, {Seconds(15), Rate{8000}}};
    CHECK(make_plan(scenario, {}).value == Approx(6).epsilon(0.001));
    CHECK(scenario.drain_time(0, Seconds(19), 750000).count() == Approx(2).epsilon(0.01));
}
