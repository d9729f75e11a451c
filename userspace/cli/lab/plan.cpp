// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "cli/lab/plan_output.h"
#include "model/input_error.h"

namespace linmimd::cli {
namespace {

struct Arguments {
    std::string scenario;
    plan::Request request;
    bool timeline = false;
    bool json = false;
};

int plan(const Arguments& arguments) {
    const plan::Request& request = arguments.request;
    if ((request.trade_off > 0 || request.messages) &&
        (!request.distributed || request.objective != plan::Objective::kThroughput)) {
        throw InputError("--trade-off and --messages need --method distributed, for throughput");
    }
    if (request.trade_off >= request.epsilon) {
        throw InputError("--trade-off must be less than --epsilon, of which it is a part");
    }
    const Scenario scenario = read_scenario(arguments.scenario);
    const PlanOutput output(scenario, request.distributed);
    if (arguments.timeline) {
        const std::vector<plan::Plan> plans = plan::make_timeline(scenario, request);
        fmt::print("{}", arguments.json ? output.json(plans) : output.text(plans));
    } else {
        const plan::Plan made = plan::make_plan(scenario, request);
        fmt::print("{}", arguments.json ? output.json(made) : output.text(made));
    }
    return 0;
}

}  // namespace

Command lab_plan_command() {
    const auto a = std::make_shared<Arguments>();
    return {
        "plan",
        "Work out who should get what, and what each link is worth",
        {scenario_argument(a->scenario),
         {"--objective", "NAME", "throughput (the default), proportional, max-min or tcp",
          into(a->request.objective,
               choice<plan::Objective>({"throughput", "proportional", "max-min", "tcp"}))},
         {"--method", "NAME", "exact (the default) or distributed",
          into(a->request.distributed, choice<bool>({"exact", "distributed"}))},
         {"--epsilon", "E", "A distributed result is within 1 + E of the best (default 0.05)",
          into(a->request.epsilon, number(0.001, 10))},
         {"--trade-off", "R",
          "The part of E that is spent on fewer phases, and not on larger steps",
          into(a->request.trade_off, number(0.0001, 1))},
         flag("--messages", "Pass every message, in place of the fast path", a->request.messages),
         flag("--timeline", "Plan again whenever a flow comes or goes, or a rate changes",
              a->timeline),
         json_flag(a->json)},
        [a] { return plan(*a); }};
}

}  // namespace linmimd::cli
