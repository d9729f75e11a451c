// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/policy.h"

#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/host/job_output.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "host/agent/change.h"
#include "host/cgroup.h"
#include "host/preview.h"
#include "host/sender/sender.h"
#include "model/json.h"
#include "model/notices.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

struct PolicyArguments {
    std::string file;
    bool json = false;
    bool is_dry = false;

    [[nodiscard]] std::vector<Rule> rules() const {
        std::vector<Rule> read = parse_policy(read_text_file(file, kLargestPolicyBytes));
        std::ranges::for_each(shadowed_rules(read), warn);
        return read;
    }
};

int print(const std::vector<Rule>& rules, bool json) {
    report::Table table(
        {"name", "cgroup or unit", "dst", "port", "local port", "select", "val", "terms"}, 6);
    Json list = Json::array();
    for (const Rule& rule : rules) {
        const std::string cgroup = rule.cgroup.empty() ? "any" : rule.cgroup;
        table.add_row({rule.name, cgroup, rule.destination.text(), rule.port.text(),
                       rule.local_port.text(), rule.select ? "yes" : "no",
                       fmt::format("{:g}", rule.terms.val_in_force()), rule.terms.text()});
        list.emplace_back(terms_to_json(rule.terms))
            .update({{"name", rule.name},
                     {"cgroup", cgroup},
                     {"dst", rule.destination.text()},
                     {"port", rule.port.text()},
                     {"local_port", rule.local_port.text()},
                     {"select", rule.select}});
    }
    fmt::print("{}", json            ? json_document({{"rules", list}})
                     : rules.empty() ? "no policy is applied\n"
                                     : table.text());
    return 0;
}

int list_in_force(bool json) {
    return print(host::CgroupPolicy(host::cgroup_root()).rules(), json);
}

int apply_file(const PolicyArguments& arguments) {
    const std::vector<Rule> rules = arguments.rules();
    host::Change change({.is_dry = arguments.is_dry});
    host::require_whole_host();
    host::Wanted& wanted = change.record.wanted;
    host::want_sender(wanted, host::Sender::kNone, arguments.is_dry);
    if (arguments.is_dry) {
        change.account = host::compare_rules(wanted.rules, rules);
    }
    wanted.has_policy = true;
    wanted.rules = rules;
    change.record.policy.basis = host::Binding::kStale;
    change.commit({host::kSenderSubject, host::kPolicySubject});
    if (!arguments.is_dry) {
        return 0;
    }
    std::ranges::move(host::preview_rules(rules), std::back_inserter(change.account));
    return tell(change.account, true, false);
}

int clear() {
    host::Change change;
    host::require_whole_host();
    change.record.wanted.has_policy = false;
    change.record.wanted.rules.clear();
    change.record.policy.basis = host::Binding::kStale;
    change.commit({host::kPolicySubject});
    return 0;
}

}  // namespace

Command policy_command() {
    const auto a = std::make_shared<PolicyArguments>();
    const Option file{"FILE", "", "A policy file (TOML)", into(a->file), Count::kRequired};
    return {.name = "policy",
            .summary = "Give values and other terms to connections by rule",
            .subcommands = {{"apply",
                             "Replace the policy with a file's, as a whole or not at all",
                             {file, dry_run_flag(a->is_dry)},
                             [a] { return apply_file(*a); }},
                            {"check",
                             "Show a file's rules without applying them",
                             {file, json_flag(a->json)},
                             [a] { return print(a->rules(), a->json); }},
                            {"list",
                             "Show the rules in force",
                             {json_flag(a->json)},
                             [a] { return list_in_force(a->json); }},
                            {"clear", "Remove the policy", {}, clear}}};
}

}  // namespace linmimd::cli
