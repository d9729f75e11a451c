// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "host/module.h"
#include "host/set_value.h"
#include "model/input_error.h"
#include "model/json.h"

namespace linmimd::cli {
namespace {

struct SetArguments {
    host::ValueChange change;
    bool chosen = false;
    bool json = false;
};

int set(const SetArguments& arguments) {
    if (!arguments.chosen && arguments.change.pid == 0) {
        throw InputError("choose the flows with --pid, --dst, --src, --port or --all");
    }
    host::require_module();
    const host::ValueOutcome outcome = host::set_value(arguments.change);
    const auto plural = [](int count) { return count == 1 ? "" : "s"; };
    const std::string mptcp = fmt::format(
        "{} MPTCP subflow{} cannot be reached, and can get a value only at the start, from "
        "linmimd run or a policy",
        outcome.mptcp_subflows, plural(outcome.mptcp_subflows));
    if (outcome.changed == 0) {
        throw std::runtime_error(
            outcome.mptcp_subflows > 0 ? mptcp
            : outcome.other_algorithm > 0
                ? "the matching flows do not use linmimd; add --switch to change that"
                : "no running flow matches; list them with: linmimd flows");
    }
    if (arguments.json) {
        fmt::print("{}", json_document({{"capped", outcome.capped},
                                        {"changed", outcome.changed},
                                        {"mptcp_subflows", outcome.mptcp_subflows},
                                        {"other_algorithm", outcome.other_algorithm}}));
        return 0;
    }
    fmt::print("{} flow{} set to {:g}", outcome.changed, plural(outcome.changed),
               arguments.change.val);
    if (outcome.capped > 0) {
        fmt::print("; {} held to the administrator's cap", outcome.capped);
    }
    if (outcome.other_algorithm > 0) {
        fmt::print("; {} left on another algorithm", outcome.other_algorithm);
    }
    fmt::print("{}\n", outcome.mptcp_subflows > 0 ? "; " + mptcp : "");
    return 0;
}

}  // namespace

Command set_command() {
    const auto a = std::make_shared<SetArguments>();
    std::vector<Option> options = filter_options(a->change.filter, a->chosen);
    options.insert(options.begin(), val_option(a->change.val, Count::kRequired));
    options.insert(options.end(),
                   {{"--pid", "PID", "The flows of this process and its descendants",
                     into(a->change.pid, integer(1, INT32_MAX))},
                    flag("--all", "Every flow", a->chosen),
                    flag("--switch", "Move matching flows of other algorithms to linmimd",
                         a->change.switch_others),
                    json_flag(a->json)});
    return {"set", "Change the value of running flows", options, [a] { return set(*a); }};
}

}  // namespace linmimd::cli
