// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <random>

#include "bench/measured.h"
#include "bench/tools.h"
#include "model/json.h"
#include "plan/primal_dual.h"
#include "report/table.h"

namespace linmimd::bench {
namespace {

using report::fixed;

// Section 3.5 of the thesis: each entry is 1 with probability 0.2.
plan::Problem sparse_matrix(std::uint64_t seed) {
    std::mt19937_64 random(seed);
    plan::Problem problem{std::vector<double>(20, 1), {}};
    while (problem.demands.size() < 20) {
        plan::Demand demand;
        for (std::size_t row = 0; row < 20; ++row) {
            if (random() % 5 == 0) {
                demand.uses.push_back({row});
            }
        }
        if (!demand.uses.empty()) {
            problem.demands.push_back(demand);
        }
    }
    return problem;
}

std::string experiment() {
    Rows rows{{"20 × 20, ε = r = 0.25", "Bound ÷ value: median (range)", "Rounds: median"}};
    for (const bool bold : {false, true}) {
        std::vector<double> ratios;
        std::vector<double> rounds;
        for (std::uint64_t seed = 1; seed <= 21; ++seed) {
            const plan::Problem problem = sparse_matrix(seed);
            const plan::Bounded result =
                plan::run_pass(problem, {.step = 0.25, .trade_off = 0.25, .bold = bold});
            ratios.push_back(result.upper_bound / value_of(problem, result.allocation));
            rounds.push_back(static_cast<double>(result.allocation.rounds));
        }
        rows.push_back({bold ? "With bold steps" : "As in the thesis",
                        fmt::format("{:.3f} ({:.3f}–{:.3f})", median(ratios),
                                    std::ranges::min(ratios), std::ranges::max(ratios)),
                        fixed(median(rounds), 0)});
    }
    return markdown_table(rows);
}

std::string scale() {
    const Scratch scratch;
    const std::string file = scratch.write(
        "large.toml", sys::run_checked({built("linmimd-lab"), "generate", "--nodes", "6670",
                                        "--flows", "100000", "--scale-to", "10gbit"}));
    Rows rows{{"100,000 flows on 10,000 links", "CPU, s", "Memory, MiB", "Value, Gbit/s",
               "Bound, Gbit/s", "Rounds"}};
    for (const std::string method : {"distributed", "exact"}) {
        Measured run({"prlimit", "--cpu=120", built("linmimd-lab"), "plan", file, "--method",
                      method, "--json"});
        const Cost cost = run.finish();
        const Json plan = cost.status == 0 ? Json::parse(run.output()) : Json::object();
        const auto figure = [&](const char* key, double unit) {
            return plan.contains(key) ? fixed(plan[key].get<double>() / unit, 0) : "";
        };
        rows.push_back({method == "exact" ? "GLPK" : "Distributed, to 5%",
                        (cost.status == 0 ? "" : "stopped at ") + fixed(cost.cpu_s, 1),
                        fixed(cost.peak_mib, 0), figure("value_mbps", 1e3),
                        figure("upper_bound_mbps", 1e3), figure("rounds", 1)});
    }
    return markdown_table(rows);
}

}  // namespace

std::string plan_tables() {
    return experiment() + "\n" + scale();
}

}  // namespace linmimd::bench
