// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "model/result_json.h"
#include "sim/forecast.h"
#include "sim/simulation.h"
#include "support/programs.h"
#include "topology/generate.h"
#include "topology/scenario_text.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::sim;
using namespace linmimd::test;
using Catch::Contains;

namespace {

Run run_of(const Scenario& scenario, const Simulation& simulation = {}) {
    return simulate(scenario, simulation).runs.at(0);
}

double ratio_of(const Adversary& adversary, double bad) {
    Settings settings = Settings::parse({});
    settings.alg_b = bad;
    return worst_game(adversary, {1e-30, 1000, 300, 0.1}, "alg", settings, pick(0, 1000)).ratio();
}

}  // namespace

TEST_CASE("Lemma 4 holds on random networks with delay") {
    int binding = 0;
    for_all(25, [&] {
        const auto seed = static_cast<std::uint64_t>(pick(0, 9999));
        topology::Map map = topology::random_map(5, Rate::from_mbps(20), seed);
        Scenario scenario = topology::add_traffic(map, 6, Seconds(200), seed);
        for (Flow& flow : scenario.flows) {
            flow.val = pick_uniform(0.5, 1);
            flow.start = Seconds(pick(0, 20));
        }
        const Run run =
            run_of(scenario, {.parameters = {{"epsilon_ppm", std::to_string(pick(50000, 200000))},
                                             {"beta_ppm", std::to_string(pick(50000, 300000))}},
                              .paper = true});
        RC_ASSERT(run.figures.at("whole_run_value_mbps") >= run.figures.at("lemma4_value_mbps"));
        RC_ASSERT(run.fraction_of_optimum <= 1.001);
        binding += run.figures.at("lemma4_value_mbps") > 0.3 * run.optimum_mbps ? 1 : 0;
    });
    // A guarantee of nothing would hold too.
    CHECK(binding >= 20);
}

TEST_CASE("ALG keeps its competitive ratios, and no adversary leaves it under μ") {
    for_all(100, [] {
        const double mu = pick_log_uniform(1.01, 4);
        const double halving = ratio_of({Adversary::Kind::kMultiplicative, mu}, 0.5);
        RC_ASSERT(halving <= 4 * mu);
        RC_ASSERT(halving >= mu);
        const double cubed = ratio_of({Adversary::Kind::kTwoSided, mu}, std::pow(mu, -3));
        RC_ASSERT(cubed <= std::pow(mu, 4) + mu);
        RC_ASSERT(cubed >= mu);
    });
}

TEST_CASE("the bursty adversary spends no more than it has saved") {
    const Game game = worst_game({Adversary::Kind::kBursty, 1.2, 8}, {1, 1000, 500, 0.1}, "linmimd",
                                 Settings::parse({}), 1);
    double saved = 8;
    double largest = 1;
    for (std::size_t i = 1; i < game.capacities.size(); ++i) {
        const double change =
            std::exp(std::abs(std::log(game.capacities[i] / game.capacities[i - 1])));
        saved = std::min(8.0, saved * 1.2 / change);
        largest = std::max(largest, change);
        REQUIRE(saved >= 1 - 1e-6);
    }
    CHECK(largest > 2);
}

TEST_CASE("an adversary's capacities come back from an exported scenario") {
    const Simulation simulation{.adversary = Adversary{Adversary::Kind::kTwoSided}};
    const Scenario played = with_adversary_steps(shipped_scenario("lone-bulk"), simulation);
    const Scenario read = scenario_from(topology::scenario_text(played, {}));
    REQUIRE(read.links[0].steps.size() > 2);
    CHECK(read.rate_at(0, Seconds(5.05)).mbps() == Approx(played.rate_at(0, Seconds(5.05)).mbps()));
    const Run run = run_of(shipped_scenario("lone-bulk"), simulation);
    CHECK(run.figures.at("competitive_ratio") * run.fraction_of_optimum == Approx(1));
}

TEST_CASE("under RAEM, n fluid AIMD flows each come to 1/n of the target load") {
    for_all(12, [] {
        const long flows = pick(1, 12);
        const double c = pick_uniform(0.1, 0.3);
        const double gamma = pick_uniform(0.02, 0.2);
        const Run run = run_of(scenario_from(fmt::format(R"(duration = "200s"
            warmup = "180s"
            link = [{{ from = "a", to = "b", rate = "100mbit", delay = "20ms", buffer = 999, queue = "raem" }}]
            flow = [{{ name = "f", path = ["a", "b"], count = {}, every = "2s" }}])",
                                                         flows)),
                               {.ccs = {"aimd"},
                                .parameters = {{"raem_c", fmt::format("{:.6f}", c)},
                                               {"raem_gamma", fmt::format("{:.6f}", gamma)}}});
        const double each = (1 - gamma) * (1 - std::exp(-c * static_cast<double>(flows))) *
                            run.optimum_mbps / static_cast<double>(flows);
        for (const FlowResult& flow : run.flows) {
            RC_ASSERT(std::abs(flow.goodput_mbps / each - 1) < 0.01);
        }
    });
}

TEST_CASE("the fluid model sorts flows by value, and other senders do not") {
    const Results results =
        simulate(shipped_scenario("weighted-parking-lot"),
                 {.ccs = {"linmimd", "reno", "bic", "cubic", "vegas", "aimd", "alg"},
                  .queues = {"fifo", "raem"}});
    for (const Run& run : parse_results({"sim", results_to_json(results)}).runs) {
        CAPTURE(run.cc, run.queue);
        CHECK((run.fraction_of_optimum > 0.95) == (run.cc == "linmimd"));
        CHECK(run.fraction_of_optimum > 0.3);
        CHECK(run.fraction_of_optimum < 1.001);
    }
}

TEST_CASE("the fluid model knows Reno's square-root law, the delay price and sized flows") {
    Scenario lossy = shipped_scenario("random-loss");
    lossy.duration = lossy.flows[0].stop = Seconds(500);
    CHECK(run_of(lossy, {.ccs = {"reno"}}).flows[0].goodput_mbps ==
          Approx(1.4 * 1448 * 8 / 0.04 / 0.1 / 1e6).epsilon(0.15));
    const Run priced =
        run_of(shipped_scenario("parking-lot"), {.parameters = {{"delay_target_us", "5000"}}});
    CHECK(priced.retransmit_fraction == 0);
    CHECK(priced.queue_delay_ms.mean == Approx(5).epsilon(0.15));
    CHECK(run_of(shipped_scenario("short-flows")).flows.back().completion_s ==
          Approx(0.3).margin(0.25));
}

TEST_CASE("sim names what it has no model of") {
    const Scenario scenario = shipped_scenario("parking-lot");
    CHECK_THROWS_WITH(run_of(scenario, {.ccs = {"bbr"}}), Contains("no model of 'bbr'"));
    CHECK_THROWS_WITH(run_of(scenario, {.queues = {"pie"}}), Contains("no model of 'pie'"));
    CHECK_THROWS_WITH(run_of(scenario, {.parameters = {{"beta_ppm", "0"}}}),
                      Contains("must be from"));
    CHECK_THROWS_WITH(run_of(scenario, {.adversary = Adversary{}}),
                      Contains("one flow on one link"));
}

TEST_CASE("Theorems 4.1 and 5.1: no sender escapes the lower bounds") {
    const std::string cc = GENERATE("alg", "linmimd", "reno", "cubic", "aimd");
    for_all(20, [&] {
        const double mu = pick_uniform(1.1, 3);
        const double burst = pick_log_uniform(2, 1e4);
        const auto game = [&](Adversary::Kind kind) {
            return worst_game({kind, mu, burst}, {1, 1e5, 3000, 0.1}, cc, Settings::parse({}), 1);
        };
        RC_ASSERT(game(Adversary::Kind::kLowerBound).ratio() >= mu * (1 - 1e-9));
        const double rest = std::ceil(std::log(burst) / std::log(mu));
        RC_ASSERT(game(Adversary::Kind::kBurstyLowerBound).ratio() >=
                  0.99 * (1 + rest + mu * std::sqrt(burst)) / (2 + rest));
    });
}

TEST_CASE("an adversary keeps to the range that it is given") {
    const double range = GENERATE(2, 1000);
    const Scenario played = with_adversary_steps(shipped_scenario("lone-bulk"),
                                                 {.adversary = Adversary{.range = range}});
    const double least = std::ranges::min(played.links[0].steps, {}, &Step::rate).rate.mbps();
    CHECK(least >= 0.999 * played.links[0].rate.mbps() / range);
    CHECK((least < played.links[0].rate.mbps() / 16) == (range > 16));
}

TEST_CASE("the theorem needs fair loss, and time to leave a poor start") {
    Scenario scenario = scenario_from(R"(duration = "100s"
        link = [{ from = "a", to = "b", rate = "100mbit", delay = "5ms", buffer = 99 }]
        flow = [{ name = "dear", path = ["a", "b"] }, { name = "cheap", path = ["a", "b"], val = 0.3 }])");
    const Simulation paper{.parameters = {{"epsilon_ppm", "100000"}, {"beta_ppm", "200000"}},
                           .paper = true};
    const Run fair = run_of(scenario, paper);
    CHECK(fair.fraction_of_optimum > 0.98);
    SECTION("unfair loss") {
        scenario.flows[0].loss_weight = 5;
        const Run run = run_of(scenario, paper);
        CHECK(run.flows[0].series_mbps.back() < 0.001 * run.flows[1].series_mbps.back());
        CHECK(run.figures.at("whole_run_value_mbps") < run.figures.at("lemma4_value_mbps"));
        CHECK_THROWS_WITH(run_of(scenario), Contains("--model paper"));
    }
    SECTION("a poor start") {
        scenario.flows[0].start_rate = Rate{1e3};
        const Run run = run_of(scenario, paper);
        CHECK(run.fraction_of_optimum < fair.fraction_of_optimum - 0.03);
        CHECK(run.figures.at("lemma4_value_mbps") < fair.figures.at("lemma4_value_mbps"));
        CHECK(run.figures.at("whole_run_value_mbps") >= run.figures.at("lemma4_value_mbps"));
    }
}

TEST_CASE("Reno and Vegas come to the lecture's fixed points on the parking lot") {
    const auto [cc, share] = GENERATE(
        table<std::string, double>({{"reno", 1 / (1 + std::sqrt(8))}, {"vegas", 1.0 / 3}}));
    Scenario scenario = shipped_scenario("parking-lot");
    scenario.duration = Seconds(1500);
    for (Flow& flow : scenario.flows) {
        flow.stop = scenario.duration;
    }
    const std::vector<FlowResult> flows = run_of(scenario, {.ccs = {cc}}).flows;
    CHECK(flows[0].goodput_mbps /
              (flows[0].goodput_mbps + (flows[1].goodput_mbps + flows[2].goodput_mbps) / 2) ==
          Approx(share).epsilon(0.1));
}

TEST_CASE("a forecast sketches a scenario that is too long to follow, with the same outcome") {
    const std::string network = R"(
        link = [{ from = "a", to = "b", rate = "20mbit", delay = "5ms", buffer = 60 }]
        flow = [{ name = "dear", path = ["a", "b"], max = "15mbit" },
                { name = "cheap", path = ["a", "b"], val = 0.2 }])";
    const std::vector<Setup> setups{{"linmimd", "raem"}};
    const Forecast followed = forecast(scenario_from("duration = '40s'" + network), setups);
    const Forecast sketched = forecast(scenario_from("duration = '24h'" + network), setups);
    CHECK(followed.sketched == Seconds(0));
    CHECK(sketched.sketched > Seconds(0));
    CHECK(sketched.optimum_mbps == Approx(followed.optimum_mbps));
    CHECK(sketched.outcomes.at(0).value_mbps ==
          Approx(followed.outcomes.at(0).value_mbps).epsilon(0.03));
}
