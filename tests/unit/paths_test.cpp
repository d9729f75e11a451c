// SPDX-License-Identifier: GPL-2.0-or-later
// Jitter, routes that change, others' links, wrong clocks and spread starts, with no VM.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <set>

#include "model/json.h"
#include "model/starts.h"
#include "sim/forecast.h"
#include "support/programs.h"

using namespace linmimd;
using Catch::Contains;

namespace {

std::string one_path(const std::string& link, const std::string& flow,
                     const std::string& top = "") {
    return fmt::format(R"(duration = "20s"
        link = [{{ from = "a", to = "b", rate = "20mbit", delay = "5ms", buffer = 100{} }}]
        flow = [{{ name = "f", path = ["a", "b"]{} }}]
        {})",
                       link, flow, top);
}

Scenario path_with(const std::string& link, const std::string& flow, const std::string& top = "") {
    return test::scenario_from(one_path(link, flow, top));
}

std::vector<double> starts_of(const Scenario& scenario) {
    std::vector<double> starts;
    starts.reserve(scenario.flows.size());
    for (const Flow& flow : scenario.flows) {
        starts.push_back(flow.start.count());
    }
    return starts;
}

}  // namespace

TEST_CASE("a step changes the rate, the route or both, and the idle time follows") {
    const Scenario scenario = path_with(R"(, jitter = "4ms", steps = [{ at = "2s", delay = "20ms" },
        { at = "3s", rate = "5mbit" }, { at = "4s", rate = "1mbit", delay = "1ms" }])",
                                        "");
    const Flow& flow = scenario.flows[0];
    CHECK(scenario.rate_at(0, Seconds(2.5)).mbps() == 20);
    CHECK(scenario.rate_at(0, Seconds(4)).mbps() == 1);
    CHECK(scenario.round_trip(flow).count() == Approx(0.012));
    CHECK(scenario.idle_time(flow, 0, Seconds(3.5)).count() == Approx(1.5 * 0.042));
    CHECK(scenario.round_trip_range(flow).first.count() == Approx(0.004));
    CHECK(scenario.round_trip_range(flow).second.count() == Approx(0.042));
}

TEST_CASE("an idle policer passes its bucket at once, and the rest at its rate") {
    const Scenario scenario = path_with(R"(, police = "1211200bit")", "");  // 100 frames a second
    const Flow& flow = scenario.flows[0];
    CHECK(scenario.idle_time(flow, 10 * 1448).count() == Approx(0.015 + 10 * 1514 * 8 / 20e6));
    CHECK(scenario.idle_time(flow, 110 * 1448).count() == Approx(0.015 + 1));
}

TEST_CASE("a link that is not managed keeps its queue, in sim and in a plan's forecast") {
    const Scenario theirs = path_with(", managed = false", "", "warmup = '10s'");
    CHECK(sim::simulate(theirs, {.queues = {"raem"}}).runs.at(0).links.at(0).queue == "fifo");
    const std::vector<sim::Setup> setups{{"reno", "fifo"}, {"reno", "raem"}};
    const auto kept = sim::forecast(theirs, setups).outcomes;
    const auto chosen = sim::forecast(path_with("", "", "warmup = '10s'"), setups).outcomes;
    CHECK(kept.at(1).setup == setups[1]);
    CHECK(kept[1].value_mbps == Approx(kept[0].value_mbps).epsilon(0.001));
    CHECK(chosen.at(1).value_mbps < 0.99 * chosen[0].value_mbps);
}

TEST_CASE("a clock may be ahead or behind") {
    const Scenario scenario = path_with(
        "", "", R"(node = [{ name = "b", clock = "-1h" }, { name = "a", clock = "+50ms" }])");
    REQUIRE(scenario.clocks.size() == 2);
    CHECK(scenario.clocks[0].node == 1);
    CHECK(scenario.clocks[0].ahead.count() == -3600);
    CHECK(scenario.clocks[1].ahead.count() == Approx(0.05));
}

TEST_CASE("the lab spreads starts by the seed: over the spread, or else over a round trip") {
    const auto [keys, most] = GENERATE(table<std::string, double>(
        {{", spread = '300ms'", 0.3}, {"", 0.01}, {", stop = '1.02s'", 0.002}}));
    const Scenario scenario = path_with("", ", start = '1s', count = 200" + keys);
    const std::vector<double> starts = starts_of(with_lab_starts(scenario, 1));
    CHECK(std::set(starts.begin(), starts.end()).size() == 200);
    CHECK(std::ranges::min(starts) - 1 == Approx(0.025 * most).margin(0.025 * most));
    CHECK(std::ranges::max(starts) - 1 == Approx(0.975 * most).margin(0.025 * most));
    CHECK(starts == starts_of(with_lab_starts(scenario, 1)));
    CHECK(starts != starts_of(with_lab_starts(scenario, 2)));
}

TEST_CASE("a spread of nothing keeps the starts") {
    CHECK(starts_of(with_lab_starts(path_with("", ", count = 2, every = '1s', spread = '0s'"),
                                    1)) == std::vector<double>{0, 1});
}

TEST_CASE("sim, its optimum and a plan's timeline have the drawn starts") {
    const std::string text = one_path("", ", spread = '15s'");
    const double start = with_lab_starts(test::scenario_from(text), 3).flows[0].start.count();
    REQUIRE(start > 1);
    const FlowResult flow =
        sim::simulate(test::scenario_from(text), {.seed = 3}).runs.at(0).flows[0];
    CHECK(flow.start_s == Approx(start).margin(0.01));
    CHECK(flow.optimum_mbps == Approx(20 * 1448.0 / 1514 * (20 - flow.start_s) / 20));
    CHECK(flow.goodput_mbps == Approx(flow.optimum_mbps).epsilon(0.03));

    const test::Scratch scratch;
    const Json plans =
        Json::parse(sys::run_checked({test::built("linmimd-lab"), "plan", "--timeline", "--json",
                                      "--seed", "3", scratch.write("late.toml", text)}));
    CHECK(plans["timeline"].at(1)["at_s"].get<double>() == Approx(start));
}

TEST_CASE("the fluid model follows a route, and sim refuses what it has no model of") {
    // At one rate of loss, Reno's rate goes as 1 ÷ the round trip.
    const Scenario longer =
        path_with(R"(, loss = 0.02, steps = [{ at = "10s", delay = "20ms" }])", "");
    const std::vector<double> rates =
        sim::simulate(longer, {.ccs = {"aimd"}}).runs.at(0).flows[0].series_mbps;
    CHECK(rates.at(99) / rates.at(199) == Approx(4).epsilon(0.15));

    CHECK_THROWS_WITH(sim::simulate(longer, {.paper = true}), Contains("only the fluid model"));
    CHECK_THROWS_WITH(sim::simulate(path_with(", jitter = '2ms'", ""), {}), Contains("jitter"));
    CHECK_THROWS_WITH(sim::simulate(path_with("", "", "node = [{ name = 'a', clock = '1s' }]"), {}),
                      Contains("clock"));
    CHECK_THROWS_WITH(
        sim::simulate(path_with(", queue = 'red', managed = false", ""), {.queues = {"fifo"}}),
        Contains("not managed"));
}
