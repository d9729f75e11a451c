// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "host/module.h"
#include "host/set_value.h"
#include "model/input_error.h"

namespace linmimd::cli {
namespace {

struct Arguments {
    host::ValueChange change;
    bool chosen = false;
    bool json = false;
};

int set(const Arguments& arguments) {
    if (!arguments.chosen && arguments.change.pid == 0) {
        throw InputError("choose the flows with --pid, --dst, --src, --port or --all");
    }
    host::require_module();
    const host::ValueOutcome outcome = host::set_value(arguments.change);
    if (outcome.changed == 0) {
        throw std::runtime_error(
            outcome.other_algorithm > 0
                ? "the matching flows do not use linmimd; add --switch to change that"
                : "no running flow matches; list them with: linmimd flows");
    }
    if (arguments.json) {
        fmt::print("{{\"capped\":{},\"changed\":{},\"other_algorithm\":{},\"version\":1}}\n",
                   outcome.capped, outcome.changed, outcome.other_algorithm);
    } else {
        fmt::print("{} flow{} set to {:g}{}{}\n", outcome.changed, outcome.changed == 1 ? "" : "s",
                   arguments.change.val,
                   outcome.capped > 0
                       ? fmt::format("; {} held to the administrator's cap", outcome.capped)
                       : "",
                   outcome.other_algorithm > 0
                       ? fmt::format("; {} left on another algorithm", outcome.other_algorithm)
                       : "");
    }
    return 0;
}

}  // namespace

Command set_command() {
    const auto a = std::make_shared<Arguments>();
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
