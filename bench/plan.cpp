// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <random>

#include "bench/measured.h"
#include "bench/tools.h"
#include "cli/input.h"
#include "plan/formulation.h"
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

// The same program for the peers, in CPLEX's LP format.
std::string program_text(const plan::Problem& problem) {
    std::string text = "Minimize\nobj:\n";
    std::vector<std::string> rows(problem.capacities.size());
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        text += fmt::format(" - {} x{}\n", problem.demands[j].val, j);
        for (const plan::Use& use : problem.demands[j].uses) {
            rows[use.resource] += fmt::format(" + x{}\n", j);
        }
    }
    text += "Subject To\n";
    for (std::size_t i = 0; i < rows.size(); ++i) {
        text +=
            rows[i].empty() ? "" : fmt::format("r{}:{} <= {}\n", i, rows[i], problem.capacities[i]);
    }
    return text + "End\n";
}

// A peer has its time with whichever of its methods is the fastest.
std::string least_time(const std::vector<std::vector<std::string>>& commands) {
    constexpr int kLimit = 60;
    double best = kLimit;
    for (std::vector<std::string> command : commands) {
        command.insert(command.begin(), {"prlimit", fmt::format("--cpu={:.0f}", std::ceil(best))});
        if (const Cost cost = Measured(command).finish(); cost.status == 0) {
            best = std::min(best, cost.cpu_s);
        }
    }
    return best < kLimit ? fixed(best, 1) : fmt::format("over {}", kLimit);
}

std::string scale() {
    const Scratch scratch;
    const std::string lab = built("linmimd-lab");
    Rows rows{{"Flows", "Links", "plan", "plan, distributed to 5%", "glpsol", "clp"}};
    // The peers are not tried on more once they have run out of time.
    std::array<std::string, 2> peers;
    for (const int flows : {2000, 10000, 100000}) {
        const std::string file = scratch.write(
            "net.toml",
            sys::run_checked({lab, "generate", "--nodes", std::to_string(std::min(flows / 4, 6670)),
                              "--flows", std::to_string(flows), "--scale-to", "10gbit"}));
        const Scenario scenario = cli::read_scenario(file);
        const std::string program =
            scratch.write("net.lp", program_text(plan::Formulation(scenario, {}).problem()));
        if (!peers[0].starts_with("over")) {
            peers[0] = least_time({{"glpsol", "--lp", program, "--primal"},
                                   {"glpsol", "--lp", program, "--interior"}});
        }
        if (!peers[1].starts_with("over")) {
            peers[1] =
                least_time({{"clp", program, "-dualsimplex"}, {"clp", program, "-primalsimplex"}});
        }
        rows.push_back({std::to_string(flows), std::to_string(scenario.links.size()),
                        least_time({{lab, "plan", file, "--json"}}),
                        least_time({{lab, "plan", file, "--method", "distributed", "--json"}}),
                        peers[0], peers[1]});
    }
    return markdown_table(rows);
}

}  // namespace

std::string plan_tables() {
    return experiment() + "\n" + scale();
}

}  // namespace linmimd::bench
