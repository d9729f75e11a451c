// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/host/job_output.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "cli/terms_options.h"
#include "host/sender/sender.h"
#include "host/set_value.h"
#include "model/input_error.h"
#include "model/json.h"

namespace linmimd::cli {
namespace {

struct SetArguments {
    host::ValueChange change;
    std::string job;
    bool all = false;
    bool json = false;
};

host::ValueOutcome carry_out(const SetArguments& arguments) {
    const host::ValueChange& change = arguments.change;
    const bool by_flow = arguments.all || change.filtered || change.pid != 0;
    if (change.terms == TermsChange{}) {
        throw InputError(
            "say what to set, with --val, --min, --max, --weight, --size or --deadline");
    }
    if (by_flow != arguments.job.empty()) {
        throw InputError(
            "choose the flows with --pid, --dst, --src, --port or --all, or else a job with --job");
    }
    host::require_sender();
    if (by_flow) {
        return host::set_value(change);
    }
    const host::Job job = host::change_job(host::JobTable().named(arguments.job), change.terms);
    return {.changed = static_cast<int>(job.sockets), .job = job};
}

std::string describe(const TermsChange& change, const std::optional<host::Job>& job) {
    if (!job || (change.is_plain() && job->terms.is_plain())) {
        return fmt::format("{:g}", change.val.value_or(1));
    }
    const std::string terms = job->terms.text();
    return fmt::format("{}{}, as job {}", change.val ? fmt::format("{:g}, ", *change.val) : "",
                       terms.empty() ? "no other terms" : terms, printable(label_of(*job)));
}

int set(const SetArguments& arguments) {
    const host::ValueOutcome outcome = carry_out(arguments);
    const auto plural = [](int count) { return count == 1 ? "" : "s"; };
    const std::string mptcp = fmt::format(
        "{} MPTCP subflow{} cannot be reached, and can get a value only at the start, from "
        "linmimd run or a policy",
        outcome.mptcp_subflows, plural(outcome.mptcp_subflows));
    if (outcome.changed == 0 && (!outcome.job || outcome.mptcp_subflows > 0)) {
        throw std::runtime_error(
            outcome.mptcp_subflows > 0 ? mptcp
            : outcome.other_algorithm > 0
                ? "the matching flows do not use linmimd; add --switch to change that"
                : "no running flow matches; list them with: linmimd flows");
    }
    if (arguments.json) {
        fmt::print("{}", json_document({{"capped", outcome.capped},
                                        {"changed", outcome.changed},
                                        {"job", outcome.job ? job_to_json(*outcome.job) : Json()},
                                        {"mptcp_subflows", outcome.mptcp_subflows},
                                        {"other_algorithm", outcome.other_algorithm}}));
        return 0;
    }
    fmt::print("{} flow{} set to {}", outcome.changed, plural(outcome.changed),
               describe(arguments.change.terms, outcome.job));
    if (outcome.capped > 0) {
        fmt::print("; {} held to the administrator's cap", outcome.capped);
    }
    if (outcome.job && outcome.job->bound) {
        fmt::print("; without root, it bids no more than a value may");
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
    std::vector<Option> options = terms_options(a->change.terms, true);
    std::ranges::copy(filter_options(a->change.filter, a->change.filtered),
                      std::back_inserter(options));
    options.insert(options.end(),
                   {{"--pid", "PID", "The flows of this process and its descendants",
                     into(a->change.pid, integer(1, INT32_MAX))},
                    flag("--all", "Every flow", a->all),
                    {"--job", "JOB", "The job of this name or number", into(a->job)},
                    flag("--switch", "Move matching flows of other algorithms to linmimd",
                         a->change.switch_others),
                    json_flag(a->json)});
    return {"set", "Change the value or the terms of running flows and jobs", options,
            [a] { return set(*a); }};
}

}  // namespace linmimd::cli
