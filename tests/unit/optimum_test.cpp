// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/optimum.h"

#include <catch2/catch.hpp>

#include "model/result_json.h"
#include "report/run_table.h"
#include "support/programs.h"

using namespace linmimd;

namespace {

constexpr double kGoodput = 1448.0 / 1514;

Run scored(const Scenario& scenario, double goodput_mbps) {
    Run run;
    run.flows.resize(scenario.flows.size());
    for (FlowResult& flow : run.flows) {
        flow.goodput_mbps = goodput_mbps;
    }
    plan::Optimum(scenario).score(run);
    return run;
}

}  // namespace

TEST_CASE("the optimum follows the values") {
    const Run plain = scored(test::shipped_scenario("parking-lot"), 5);
    CHECK(plain.optimum_mbps == Approx(40 * kGoodput));
    CHECK(plain.flows[0].optimum_mbps == 0);

    const Run weighted = scored(test::shipped_scenario("weighted-parking-lot"), 5);
    CHECK(weighted.flows[0].optimum_mbps == Approx(20 * kGoodput));
    CHECK(weighted.fraction_of_optimum == Approx(7.5 / (20 * kGoodput)));
    CHECK(weighted.jain_index == Approx(1));
}

TEST_CASE("the optimum is averaged over stretches") {
    const Run steps = scored(test::shipped_scenario("capacity-steps"), 0);
    CHECK(steps.optimum_mbps == Approx((24 * 20 + 16 * 5) / 40.0 * kGoodput));

    const Run late = scored(test::shipped_scenario("late-arrival"), 0);
    CHECK(late.flows[0].optimum_series_mbps.at(99) == Approx(20 * kGoodput));
    CHECK(late.flows[0].optimum_series_mbps.at(100) == Approx(0).margin(1e-9));
}

TEST_CASE("results survive their file, and hostile names stay text in the table") {
    Results results{"x", 30, 15, {scored(test::shipped_scenario("parking-lot"), 5)}};
    results.runs[0].flows[0].name = "\033[2J";
    const std::string json = results_to_json(results);
    CHECK(results_to_json(parse_results({"r.json", json})) == json);
    CHECK(report::results_to_text(results).find('\033') == std::string::npos);
    CHECK_THROWS_WITH(parse_results({"r.json", R"({"version": 2, "runs": []})"}),
                      Catch::Contains("version '2' is unknown"));
}
