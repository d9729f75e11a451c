// SPDX-License-Identifier: GPL-2.0-or-later
// A figure that means nothing is not given.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/json.h"
#include "model/result_json.h"
#include "plan/optimum.h"
#include "report/run_table.h"
#include "sim/forecast.h"
#include "support/programs.h"

using namespace linmimd;
using Catch::Contains;

namespace {

// Flows with these keys, on a link that carries 100 Mbit/s of goodput.
Scenario with_flows(const std::vector<std::string>& flows, const std::string& link = "") {
    std::string text =
        "duration = '4s'\nwarmup = '2s'\n[[link]]\nfrom = 'a'\nto = 'b'\n"
        "rate = '104.558mbit'\ndelay = '5ms'\nbuffer = 100\n" +
        link;
    for (const std::string& keys : flows) {
        text += fmt::format("\n[[flow]]\nname = 'f{}'\npath = ['a', 'b']\n{}", &keys - flows.data(),
                            keys);
    }
    return test::scenario_from(text);
}

Run with_goodputs(const Scenario& scenario, const std::vector<double>& goodputs) {
    Run run;
    for (const double mbps : goodputs) {
        run.flows.emplace_back().goodput_mbps = mbps;
        run.flows.back().sent_segments = mbps;
    }
    plan::Optimum(scenario).score(run);
    return run;
}

std::string figures_in(const Json& object) {
    std::vector<std::string> names;
    for (const std::string key :
         {"value_mbps", "fraction_of_optimum", "jain_index", "distance_from_due"}) {
        if (!object.at(key).is_null()) {
            names.push_back(key.substr(0, key.find('_')));
        }
    }
    return join(names, " ");
}

}  // namespace

TEST_CASE("each kind of run has only the figures that judge it") {
    using Keys = std::vector<std::string>;
    const auto [flows, goodputs, figures] = GENERATE(table<Keys, std::vector<double>, std::string>({
        {Keys{"", "val = 0.5"}, {90, 10}, "value fraction jain"},
        {Keys{""}, {90}, "value fraction"},
        {Keys{"", "udp = '10mbit'"}, {90, 10}, "value fraction"},
        {Keys{"", "start = '3s'"}, {75, 25}, "value fraction"},
        {Keys{"", "max = '10mbit'"}, {90, 10}, "value fraction"},
        {Keys{"sizes = 'web-search'\nload = 0.6"}, {75}, "value"},
        {Keys{"", "size = '8kB'\npause = '10ms'"}, {90, 3}, "value"},
        {Keys{"size = '1MB'\nstart = '2s'", "size = '1MB'\nstart = '3s'"}, {4, 4}, "value"},
        {Keys{"", "size = '1MB'\nstart = '3s'"}, {96, 4}, "value fraction"},
        {Keys{"", "size = '1MB'"}, {100, 0}, "value fraction"},
        {Keys{"val = 0.1", "size = '20MB'"}, {80, 20}, "value"},
        {Keys{"weight = '1mbit'", "weight = '3mbit'"}, {25, 75}, "distance"},
        {Keys{"weight = '1mbit'", "weight = '1mbit'"}, {50, 50}, "jain distance"},
        {Keys{"weight = '30mbit'", ""}, {10, 90}, "value distance"},
        {Keys{"", "val = 0.1\nmin = '50mbit'"}, {50, 50}, "value fraction distance"},
        {Keys{"", "val = 0.1\nmin = '50mbit'"}, {90, 10}, "value distance"},
        {Keys{"", "min = '50mbit'\nsize = '1MB'\nload = 0.1"}, {90, 10}, "value"},
    }));
    CAPTURE(flows, goodputs);
    const Results results{"s", 4, 2, {with_goodputs(with_flows(flows), goodputs)}};
    const std::string file = results_to_json(results);
    CHECK(figures_in(Json::parse(file)["runs"][0]) == figures);
    CHECK(figures_in(Json::parse(file)["summaries"][0]) == figures);
    CHECK(results_to_json(parse_results({"file", file})) == file);
    const std::string table = report::results_to_text(results);
    CHECK_THAT(table, !Contains("nan"));
    // The share comes before the retransmissions, of which there are none.
    CHECK(Catch::Matches(R"([^]*% +0\.00%[^]*)").match(table) ==
          Contains("fraction").match(figures));
}

TEST_CASE("the optimum under a policer is the policer's rate") {
    const Run run = with_goodputs(with_flows({""}, "police = '20.9116mbit'"), {15});
    CHECK(run.fraction_of_optimum == Approx(0.75));
}

TEST_CASE("sim withholds the same figures, and the queues of a model that has none") {
    const Scenario weights = with_flows({"weight = '1mbit'", "weight = '3mbit'"});
    CHECK_FALSE(is_figure(sim::simulate(weights, {}).runs.at(0).fraction_of_optimum));
    CHECK_THROWS_WITH(sim::forecast(weights, {{"linmimd", "raem"}}), Contains("does not judge"));

    const Results paper = sim::simulate(with_flows({"", ""}), {.paper = true});
    const Run read = parse_results({"file", results_to_json(paper)}).runs.at(0);
    CHECK(is_figure(read.fraction_of_optimum));
    CHECK_FALSE(is_figure(read.queue_delay_ms.mean));
}

TEST_CASE("an older file's share of no value is not shown, and only a figure may be null") {
    const auto run_with = [](const std::string& keys) {
        return parse_results({"file", R"({"version": 1, "runs": [{)" + keys + "}]}"}).runs.at(0);
    };
    CHECK_FALSE(
        is_figure(run_with(R"("optimum_mbps": 0, "fraction_of_optimum": 0)").fraction_of_optimum));
    CHECK_THROWS_WITH(run_with(R"("seed": null)"), Contains("must be number"));
}
