// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "bench/tools.h"
#include "cli/input.h"
#include "report/table.h"
#include "sim/models.h"
#include "sim/simulation.h"

namespace linmimd::bench {
namespace {

using report::fixed;

std::string predictions(const Context& context) {
    Rows rows{{"% of optimum: sim, VM"}};
    const std::vector<Sender> modes{core_sender("linmimd"), core_sender("linmimd+raem")};
    std::ranges::transform(modes, std::back_inserter(rows[0]), &Sender::name);
    for (const Case& entry : context.suite) {
        if (entry.group != "basic" && entry.group != "thin-networks") {
            continue;
        }
        rows.push_back({entry.scenario.name});
        for (const Sender& mode : modes) {
            std::vector<double> shares;
            std::ranges::transform(context.store.runs(entry.scenario, mode),
                                   std::back_inserter(shares), &Run::fraction_of_optimum);
            if (shares.empty()) {
                rows.back().emplace_back();
                continue;
            }
            const Run run =
                sim::simulate(entry.scenario, {{mode.cc}, {mode.queue}, mode.parameters})
                    .runs.at(0);
            rows.back().push_back(
                fmt::format("{:.1f}, {:.1f}", 100 * run.fraction_of_optimum, 100 * median(shares)));
        }
    }
    return markdown_table(rows);
}

// The time from which the total value stays above this share of the optimum.
std::string settles(const Run& run, double share) {
    std::size_t point = run.flows[0].series_mbps.size();
    for (; point > 0; --point) {
        double margin = 0;
        for (const FlowResult& flow : run.flows) {
            margin += flow.val *
                      (flow.series_mbps[point - 1] - share * flow.optimum_series_mbps[point - 1]);
        }
        if (margin < 0) {
            break;
        }
    }
    return point == run.flows[0].series_mbps.size()
               ? "never"
               : fmt::format("{:g} s", static_cast<double>(point) * run.interval_s);
}

std::string scale_table() {
    const Scenario scenario = cli::read_scenario(SOURCE_DIR "/vm/scenarios/crowd.toml");
    Rows rows{{"crowd", "% of optimum", "Over 90% from", "Over 95% from", "% lost",
               "Million flow-rounds a second"}};
    for (const std::string cc : {"linmimd", "reno", "cubic"}) {
        const Scenario settled = scenario.with(cc, "");
        Scenario one_point = settled;
        one_point.spacing = scenario.duration;
        const std::clock_t start = std::clock();
        const double rounds =
            sim::simulate_network(one_point, sim::Settings::parse({}), 1).figures.at("flow_rounds");
        const double cpu_s = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        const Run run = sim::simulate(settled, {}).runs.at(0);
        rows.push_back({cc, fixed(100 * run.fraction_of_optimum, 1), settles(run, 0.9),
                        settles(run, 0.95), fixed(100 * run.retransmit_fraction, 1),
                        fixed(rounds / cpu_s / 1e6, 1)});
    }
    return markdown_table(rows);
}

std::string adversaries() {
    using Kind = sim::Adversary::Kind;
    Scenario scenario = cli::read_scenario(SOURCE_DIR "/vm/scenarios/lone-bulk.toml");
    scenario.duration = Seconds(100);
    Rows rows{{"Competitive ratio, at least", "multiplicative", "two-sided", "bursty"}};
    for (const std::string cc : {"linmimd", "alg", "reno", "bic", "cubic"}) {
        rows.push_back({cc});
        for (const Kind kind : {Kind::kMultiplicative, Kind::kTwoSided, Kind::kBursty}) {
            const Run run =
                sim::simulate(scenario, {.ccs = {cc}, .adversary = sim::Adversary{kind}})
                    .runs.at(0);
            rows.back().push_back(fixed(run.figures.at("competitive_ratio"), 1));
        }
    }
    return markdown_table(rows);
}

}  // namespace

std::string sim_tables(const Context& context) {
    return predictions(context) + "\n" + scale_table() + "\n" + adversaries();
}

}  // namespace linmimd::bench
