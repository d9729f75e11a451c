// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "cli/lab/output.h"
#include "cli/lab/plan_output.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/starts.h"
#include "report/progress.h"
#include "sys/files.h"

namespace linmimd::cli {
namespace {

struct PlanArguments {
    std::string scenario;
    plan::Request request;
    bool timeline = false;
    std::optional<Seconds> background;
    std::string page;
    bool json = false;
    std::uint64_t seed = 1;
};

// Today, with linmimd on the hosts, and with the marker on the routers too.
sim::Forecast simulate_choices(const Scenario& scenario, const plan::Request& request,
                               const plan::Plan& made) {
    // A plan counts a job's terms in frames, and a simulation in goodput.
    const bool is_optimum = request.objective == plan::Objective::kThroughput &&
                            !request.distributed && scenario.jobs.empty();
    try {
        return sim::forecast(scenario,
                             {{"cubic", "fifo"}, {"linmimd", "fifo"}, {"linmimd", "raem"}},
                             is_optimum ? std::optional(made.value) : std::nullopt);
    } catch (const InputError& error) {
        warn(std::string("the page has no comparison with CUBIC: ") + error.what());
        return {};
    }
}

std::string answer(const PlanArguments& arguments) {
    const Scenario scenario = read_scenario(arguments.scenario);
    plan::Request request = arguments.request;
    request.upgrades = !arguments.page.empty();
    const PlanOutput output(scenario, request.distributed);
    if (arguments.timeline || arguments.background) {
        const Scenario drawn = with_drawn_starts(scenario, arguments.seed);
        const std::vector<plan::Plan> plans =
            arguments.background
                ? plan::make_background_timeline(drawn, request, *arguments.background)
                : plan::make_timeline(drawn, request);
        return arguments.json ? output.json(plans) : output.text(plans);
    }
    if (std::ranges::any_of(scenario.links, &Link::traced)) {
        warn("a link with a trace is planned at the trace's mean; --timeline follows it");
    }
    const plan::Plan made = plan::make_plan(scenario, request);
    for (const plan::Shortfall& link : made.overbooked) {
        warn(fmt::format("the link from {} to {} is short: the guarantees on it do not fit",
                         quote(scenario.nodes[scenario.tail(link.resource)]),
                         quote(scenario.nodes[scenario.head(link.resource)])));
    }
    if (!arguments.page.empty()) {
        sys::replace_file(arguments.page,
                          output.html(made, simulate_choices(scenario, request, made)));
    }
    return arguments.json ? output.json(made) : output.text(made);
}

int plan(const PlanArguments& arguments) {
    const plan::Request& request = arguments.request;
    if ((request.trade_off > 0 || request.messages || request.local_estimates ||
         arguments.background) &&
        (!request.distributed || request.objective != plan::Objective::kThroughput)) {
        throw InputError(
            "--trade-off, --messages, --local-estimates and --background need --method "
            "distributed, for throughput");
    }
    if (request.trade_off >= request.epsilon) {
        throw InputError("--trade-off must be less than --epsilon, of which it is a part");
    }
    if (!arguments.page.empty() && (arguments.timeline || arguments.background)) {
        throw InputError("--html shows one plan, and not a timeline");
    }
    fmt::print("{}", report::with_progress("planning", [&] { return answer(arguments); }));
    return 0;
}

}  // namespace

Command lab_plan_command() {
    const auto a = std::make_shared<PlanArguments>();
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
         flag("--timeline", "Plan again whenever a flow comes or goes, or a link changes",
              a->timeline),
         flag("--local-estimates", "Let no router know the scale of the whole network",
              a->request.local_estimates),
         {"--background", "TIME",
          "A timeline in which each plan takes its rounds, of this length, to find",
          into(a->background, time_of_at_least(Seconds(1e-6)))},
         seed_option(a->seed),
         page_option(a->page),
         json_flag(a->json)},
        [a] { return plan(*a); }};
}

}  // namespace linmimd::cli
