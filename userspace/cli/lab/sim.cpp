// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "cli/lab/output.h"
#include "model/input_error.h"
#include "report/progress.h"
#include "sim/simulation.h"
#include "sys/files.h"
#include "topology/scenario_text.h"

namespace linmimd::cli {
namespace {

struct SimArguments {
    std::string scenario;
    std::vector<std::string> ccs;
    sim::Simulation simulation;
    std::optional<sim::Adversary::Kind> adversary;
    std::optional<double> mu;
    std::optional<double> burst;
    std::optional<double> range;
    std::string export_to;
    ResultOutput output;
};

int simulate(const SimArguments& arguments) {
    sim::Simulation simulation = arguments.simulation;
    if (!arguments.ccs.empty()) {
        simulation.ccs = arguments.ccs;
    }
    if (arguments.adversary) {
        const sim::Adversary usual;
        simulation.adversary = {*arguments.adversary, arguments.mu.value_or(usual.mu),
                                arguments.burst.value_or(usual.burst),
                                arguments.range.value_or(usual.range)};
        if (simulation.paper || !simulation.queues.empty()) {
            throw InputError("an adversary's link has no --model or --queue");
        }
    } else if (arguments.mu || arguments.burst || arguments.range || !arguments.export_to.empty()) {
        throw InputError("--mu, --burst, --range and --export need --adversary");
    }
    const Scenario scenario = read_scenario(arguments.scenario);
    const Results results =
        report::with_progress("simulating", [&] { return sim::simulate(scenario, simulation); });
    if (!arguments.export_to.empty()) {
        sys::replace_file(arguments.export_to,
                          topology::scenario_text(
                              sim::with_adversary_steps(scenario, simulation),
                              {"An adversary's capacities against " + simulation.ccs[0] + "."}));
    }
    arguments.output.deliver(results);
    return 0;
}

}  // namespace

Command lab_sim_command() {
    const auto a = std::make_shared<SimArguments>();
    return {
        "sim",
        "Simulate a scenario round by round, at any scale",
        {scenario_argument(a->scenario),
         {"--cc", "LIST", "linmimd (the default), reno, bic, cubic, vegas, aimd or alg",
          into_list(a->ccs, parse_cc_name), Count::kAny},
         {"--queue", "LIST", "Queues to put on every managed link: fifo or raem",
          into_list(a->simulation.queues, parse_queue_kind), Count::kAny},
         set_option(a->simulation.parameters, "a model"),
         {"--model", "NAME", "fluid (the default), or paper: no queues, and the bare law",
          into(a->simulation.paper, choice<bool>({"fluid", "paper"}))},
         {"--adversary", "NAME",
          "Let one set the capacity: multiplicative, two-sided, bursty, lower-bound or "
          "bursty-lower-bound",
          into(a->adversary, choice<sim::Adversary::Kind>({"multiplicative", "two-sided", "bursty",
                                                           "lower-bound", "bursty-lower-bound"}))},
         {"--mu", "FACTOR", "The adversary's change in a round (default 1.2)",
          into(a->mu, number(1, 100))},
         {"--burst", "FACTOR", "The most that the bursty one may save (default 8)",
          into(a->burst, number(1, 1e6))},
         {"--range", "FACTOR", "How far under the link's rate it may go (default 16)",
          into(a->range, number(1, 1e12))},
         {"--export", "FILE", "Write the adversary's capacities as a scenario with steps",
          into(a->export_to)},
         seed_option(a->simulation.seed),
         a->output.html_option(),
         a->output.json_option()},
        [a] { return simulate(*a); }};
}

}  // namespace linmimd::cli
