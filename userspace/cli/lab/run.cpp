// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "cli/lab/output.h"
#include "lab/experiment.h"
#include "report/progress.h"
#include "sys/parallel.h"

namespace linmimd::cli {
namespace {

struct RunArguments {
    std::string scenario;
    std::vector<std::string> ccs;
    lab::Experiment experiment;
    bool real_hosts = false;
    ResultOutput output;
};

std::string parse_cc_and_queue(const std::string& text) {
    const std::size_t plus = text.find('+');
    return parse_cc_name(text.substr(0, plus)) +
           (plus == std::string::npos ? "" : "+" + parse_queue_kind(text.substr(plus + 1)));
}

Results measure(const RunArguments& arguments) {
    lab::Experiment experiment = arguments.experiment;
    if (!arguments.ccs.empty()) {
        experiment.ccs = arguments.ccs;
    }
    report::Progress progress;
    const Scenario scenario = read_scenario(arguments.scenario);
    return lab::run_experiment(arguments.real_hosts ? scenario.on_real_hosts() : scenario,
                               experiment,
                               [&](const std::string& status) { progress.show(status); });
}

int run(const RunArguments& arguments) {
    arguments.output.deliver(measure(arguments));
    return 0;
}

}  // namespace

Command lab_run_command() {
    const auto a = std::make_shared<RunArguments>();
    a->experiment.jobs = sys::cpu_count();
    return {
        "run",
        "Run a scenario with real TCP in a VM, and score it against the optimum",
        {scenario_argument(a->scenario),
         {"--cc", "LIST",
          "Congestion controls to compare (default linmimd); cubic+prio has a queue of its own",
          into_list(a->ccs, parse_cc_and_queue), Count::kAny},
         {"--queue", "LIST", "Queues to put on every managed link: " + join(queue_kinds(), ", "),
          into_list(a->experiment.queues, parse_queue_kind), Count::kAny},
         flag("--real-hosts", "Use offloads and delayed ACKs, whatever the scenario says",
              a->real_hosts),
         set_option(a->experiment.parameters, "linmimd, or as CC.NAME of another algorithm"),
         sender_option(a->experiment.sender),
         engine_option(a->experiment.engine, "auto is uml unless --sender or --kernel needs qemu"),
         kernel_option(a->experiment.kernel),
         seed_option(a->experiment.machine.seed),
         {"--seeds", "N", "Run this many seeds from --seed on, and give the median and range",
          into(a->experiment.seeds, integer(1, 1000))},
         memory_option(a->experiment.machine, "to suit the scenario"),
         {"--jobs", "N", "VMs at a time (default: one for each CPU)",
          into(a->experiment.jobs, integer(1, 1024))},
         timeout_option(a->experiment.machine),
         a->output.html_option(),
         a->output.json_option()},
        [a] { return run(*a); }};
}

}  // namespace linmimd::cli
