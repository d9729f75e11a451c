// SPDX-License-Identifier: GPL-2.0-or-later
// Terms as users write them, what they call for, and the law that keeps them.
#include <fmt/core.h>
#include <linmimd/job_wish.h>

#include <numeric>

#include "model/job_member.h"
#include "model/policy.h"
#include "plan/planner.h"
#include "plan/solver.h"
#include "sim/simulation.h"
#include "support/programs.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

Scenario on_a_line(const std::string& rest) {
    return scenario_from(R"(duration = "1s"
        link = [{ from = "a", to = "b", rate = "100mbit", delay = "1ms", buffer = 99 },
                { from = "b", to = "c", rate = "100mbit", delay = "1ms", buffer = 99 },
                { from = "a", to = "d", rate = "100mbit", delay = "1ms", buffer = 99 }]
        )" + rest);
}

std::vector<double> planned(const Scenario& scenario) {
    std::vector<double> rates;
    for (const plan::Plan::Flow& flow : plan::make_plan(scenario, {}).flows) {
        rates.push_back(flow.rate);
    }
    return rates;
}

auto near(const std::vector<double>& rates) {
    return Catch::Approx(rates).margin(0.05);
}

double bid_at(const Terms& terms, double mbps, double price) {
    MeteredJob job(terms);
    job.meter.rate = static_cast<__u64>(Rate::from_mbps(mbps).bytes_per_second());
    job.meter.price = static_cast<__u32>(price * (FX_ONE >> JOB_PRICE_SHIFT));
    return static_cast<double>(job_bid(&job.terms, &job.meter, terms.to_abi().val, 1448)) / FX_ONE;
}

}  // namespace

TEST_CASE("a rule needs a value or other terms, and its lists are one job") {
    const auto rules = [](const std::string& text) { return parse_policy({"p.toml", text}); };
    const auto read = rules("rule = [{ port = [1, 2], weight = '5Mbit' }, { min = '1mbit' }]");
    CHECK(read[0].terms.val_in_force() == 0);
    CHECK(read[2].terms.val_in_force() == 1);
    CHECK(std::vector{read[0].table, read[1].table, read[2].table} ==
          std::vector<std::size_t>{0, 0, 1});
    CHECK_THROWS_WITH(rules("rule = [{ min = '2mbit', max = '1mbit' }]"),
                      Contains("max: must be at least min"));
}

TEST_CASE("a scenario's bad job is refused with its cause") {
    const auto [text, cause] = GENERATE(table<std::string, std::string>(
        {{R"(flow = [{ name = "f", path = ["a", "b"], job = "k" }])", "no [[job]] named 'k'"},
         {R"(flow = [{ name = "f", path = ["a", "b"] }])", "no flow is in this job"},
         {R"(flow = [{ name = "f", path = ["a", "b"], job = "j", min = "1mbit" }])",
          "cannot go with a job"}}));
    CHECK_THROWS_WITH(on_a_line("job = [{ name = 'j', max = '5mbit' }]\n" + text), Contains(cause));
}

TEST_CASE("a plan gives what the terms call for") {
    const std::vector<double> team = planned(shipped_scenario("team"));
    CHECK(team.at(1) + team.at(2) == Approx(300).epsilon(0.05));
    CHECK_THAT(planned(shipped_scenario("weights")), near({1000.0 / 7, 2000.0 / 7, 4000.0 / 7}));
    CHECK_THAT(planned(shipped_scenario("weights-parking-lot")),
               near({1000.0 / 3, 2000.0 / 3, 2000.0 / 3}));
    CHECK_THAT(planned(shipped_scenario("guarantee")), near({800, 200}));
    CHECK_THAT(plan::make_plan(shipped_scenario("connections"), {}).job_rates, near({500, 500}));
    // 0.2 + 10 / x = 0.7
    CHECK_THAT(
        planned(on_a_line(
            R"(flow = [{ name = "both", path = ["a", "b"], val = 0.2, weight = "10mbit" }, { name = "v", path = ["a", "b"], val = 0.7 }])")),
        near({20, 80}));
    CHECK_THAT(planned(on_a_line(R"(job = [{ name = "j", max = "120mbit" }]
        flow = [{ name = "b", path = ["a", "b"], job = "j" }, { name = "d", path = ["a", "d"], job = "j" }, { name = "v", path = ["a", "b"], val = 0.5 }])")),
               near({20, 100, 80}));
}

TEST_CASE("guarantees are cut only where they do not fit, and the link is named") {
    const Scenario scenario =
        on_a_line(R"(flow = [{ name = "long", path = ["a", "b", "c"], min = "100mbit" },
        { name = "right", path = ["b", "c"], min = "300mbit" }, { name = "left", path = ["a", "b"], min = "70mbit", val = 0.1 },
        { name = "dear", path = ["a", "b"] }])");
    CHECK_THAT(planned(scenario), near({25, 75, 70, 5}));
    const auto overbooked = plan::make_plan(scenario, {}).overbooked;
    REQUIRE(overbooked.size() == 1);
    CHECK(scenario.nodes[scenario.head(overbooked[0].resource)] == "c");
    CHECK(overbooked[0].kept == Approx(0.25));
}

TEST_CASE("at the plan's prices, no job would change its rate") {
    for_all(60, [] {
        plan::Problem problem;
        std::generate_n(std::back_inserter(problem.capacities), pick(1, 6),
                        [] { return pick_log_uniform(1, 1e5); });
        for (std::size_t job = 0, jobs = pick(1, 8); job < jobs; ++job) {
            problem.jobs.push_back({.weight = pick_log_uniform(0.01, 1e4)});
            for (long flows = pick(1, 3); flows > 0; --flows) {
                plan::Demand& demand = problem.demands.emplace_back(
                    plan::Demand{.val = pick(0, 1) != 0 ? pick_uniform(0, 1) : 0, .job = job});
                const long last = std::ssize(problem.capacities) - 1;
                for (long link = pick(0, last), end = pick(link, last); link <= end; ++link) {
                    demand.uses.push_back({static_cast<std::size_t>(link)});
                }
            }
        }
        const plan::Allocation best = plan::maximise_throughput(problem);
        std::vector<double> sums(problem.jobs.size());
        for (std::size_t j = 0; j < best.rates.size(); ++j) {
            sums[problem.demands[j].job] += best.rates[j];
        }
        for (std::size_t j = 0; j < best.rates.size(); ++j) {
            const plan::Demand& demand = problem.demands[j];
            const double bid = demand.val + problem.jobs[demand.job].weight / sums[demand.job];
            const double price = path_price(demand, best.prices);
            RC_ASSERT(sums[demand.job] < 1e-3 || bid < 1.002 * price);
            RC_ASSERT(best.rates[j] < 1e-3 || bid > 0.998 * price);
        }
    });
}

TEST_CASE("a job's bid meets the price at its cliffs, and never rises with its rate") {
    const Rate hundred = Rate::from_mbps(100);
    CHECK(bid_at({.weight = hundred}, 200, 0) == Approx(0.5).epsilon(0.002));
    CHECK(bid_at({.val = 0.1, .min = hundred}, 100, 2.5) == Approx(2.5).epsilon(0.005));
    CHECK(bid_at({.val = 0.1, .min = hundred}, 50, 1) > 3.7);
    CHECK(bid_at({.val = 0.1, .min = hundred}, 300, 1) < 0.1);
    for_all(500, [] {
        const auto maybe = [] {
            return pick(0, 1) != 0 ? Rate::from_mbps(pick_log_uniform(0.001, 1e8)) : Rate{};
        };
        const Terms terms{
            .val = pick_log_uniform(1e-6, 1), .min = maybe(), .max = maybe(), .weight = maybe()};
        const double rate = pick_log_uniform(0.001, 1e6);
        const double price = pick_uniform(0, 8);
        RC_ASSERT(bid_at(terms, rate * 1.1, price) <= 1.001 * bid_at(terms, rate, price));
        RC_ASSERT(bid_at(terms, rate, price) <= 5.5);
    });
}

TEST_CASE("a deadline bids under a guarantee, and as the top value once it is out of reach") {
    MeteredJob job({.val = 0.1, .size = 1e9, .deadline = Deadline::parse("1000s")});
    job_tally total{};
    __u64 now_ms = 0;
    // It needs 8.4 Mbit/s. Gives the bid after so long at this rate.
    const auto bid_after = [&](__u64 ms, double mbps) {
        for (const __u64 end = now_ms + ms; now_ms < end;) {
            now_ms += 10;
            total.hungry = total.bytes += static_cast<__u64>(mbps * 1250);
            total.price = total.bytes * (JOB_DEADLINE >> JOB_PRICE_SHIFT);
            const job_clock clock{now_ms * 1000000, 10000000, 0, 1448, 1};
            job_tick(&job.meter, &total, job_min(&job.terms, total.bytes, now_ms), 0, &clock);
            job_judge_deadline(&job.meter, &job.terms, now_ms, clock.rtt_ns);
        }
        return static_cast<double>(job_bid(&job.terms, &job.meter, 100000, 1448)) / FX_ONE;
    };
    const double top_value = bid_at({.val = 1}, 4, 0);
    CHECK(bid_after(1500, 4) == 2.5);
    CHECK(bid_at({.min = Rate::from_mbps(4)}, 4, 5) > 3.7);
    CHECK(bid_after(1000, 4) == Approx(top_value / 10).epsilon(0.01));
    CHECK(bid_after(14000, 4) == Approx(top_value).epsilon(0.01));
    CHECK(bid_after(2500, 4) == 2.5);
    CHECK(bid_after(981000, 0.1) < 2);
    // Now it has passed, though the job has nearly all that it asks for.
    CHECK(bid_after(3000, 225) == Approx(bid_at({.val = 1}, 225, 0)).epsilon(0.01));
}

TEST_CASE("a wish carries any bid or rate to within a thousandth") {
    for_all(200, [] {
        const double number = pick_log_uniform(1e4, 1e18);
        RC_ASSERT(
            std::abs(static_cast<double>(wish_decode(wish_encode(static_cast<__u64>(number)))) /
                         number -
                     1) < 1e-3);
    });
}

TEST_CASE("the fluid model gives each job its due") {
    const std::string name =
        GENERATE("guarantee", "overbooked", "weights-parking-lot", "connections", "cap");
    CAPTURE(name);
    const Run run =
        sim::simulate(shipped_scenario(name), {.ccs = {"linmimd"}, .queues = {"raem"}}).runs.at(0);
    CHECK(!run.jobs.empty());
    CHECK(run.distance_from_due < 0.05);
}
