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
    bool is_forced = false;

    [[nodiscard]] std::vector<Rule> rules() const {
        std::vector<Rule> read = parse_policy(read_text_file(file, kLargestPolicyBytes),
                                              is_forced ? Mistakes::kWarn : Mistakes::kRefuse);
        std::ranges::for_each(shadowed_rules(read), warn);
        return rules_at(read, wall_now());
    }
};

// Each is "any" where the rule has no such condition.
std::vector<std::pair<std::string, std::string>> conditions_of(const Rule& rule) {
    const auto or_any = [](const std::string& text) { return text.empty() ? "any" : text; };
    return {{"cgroup", or_any(rule.cgroup)},      {"dst", rule.destination.text()},
            {"port", rule.port.text()},           {"local_port", rule.local_port.text()},
            {"src", rule.source.text()},          {"user", or_any(rule.user.name)},
            {"hours", rule.schedule.hours.text()}};
}

Json rule_to_json(const Rule& rule) {
    Json object = terms_to_json(rule.terms);
    for (const auto& [key, text] : conditions_of(rule)) {
        object[key] = text;
    }
    object.update({{"name", rule.name},
                   {"team", rule.team.empty() ? Json() : Json(rule.team)},
                   {"uid", rule.user.name.empty() ? Json() : Json(rule.user.id)},
                   {"days", rule.schedule.days.names()},
                   {"in_force", !rule.is_resting},
                   {"select", rule.select}});
    return object;
}

std::string rules_to_text(const std::vector<Rule>& rules) {
    report::Table table({"name", "cgroup or unit", "dst", "port", "local port", "src", "user",
                         "hours", "days", "in force", "select", "val", "terms"},
                        11);
    for (const Rule& rule : rules) {
        std::vector<std::string> row{rule.name};
        for (const auto& [key, text] : conditions_of(rule)) {
            row.push_back(text);
        }
        row.insert(row.end(),
                   {rule.schedule.days.text(), rule.is_resting ? "no" : "yes",
                    rule.select ? "yes" : "no", fmt::format("{:g}", rule.terms.val_in_force()),
                    rule.terms.text() + (rule.team.empty() ? "" : " for team " + rule.team)});
        table.add_row(row);
    }
    return rules.empty() ? "no policy is applied\n" : table.text();
}

int print(const std::vector<Rule>& rules, bool json) {
    Json list = Json::array();
    std::ranges::transform(rules, std::back_inserter(list), rule_to_json);
    fmt::print("{}", json ? json_document({{"rules", list}}) : rules_to_text(rules));
    return 0;
}

// The policy holds by now, so nothing here is an error.
void warn_of_unswitched(const std::vector<Rule>& rules) {
    try {
        if (const auto left = host::unswitched_connections(rules); !left.empty()) {
            warn(fmt::format(
                "{} of the open connections that the rules select could not be switched to "
                "linmimd, such as {}; open them again, or try: linmimd set --switch",
                left.size(), left[0]));
        }
    } catch (const std::runtime_error& error) {
        warn(std::string("cannot tell whether the rules have taken the open connections: ") +
             error.what());
    }
}

int list_in_force(bool json) {
    return print(host::CgroupPolicy(host::cgroup_root()).rules(), json);
}

int apply_file(const PolicyArguments& arguments) {
    const std::vector<Rule> rules = arguments.rules();
    host::Change change({.is_dry = arguments.is_dry});
    host::require_whole_host();
    host::Wanted& wanted = change.record.wanted;
    // At boot the store may be yet to come.
    if (!arguments.is_forced &&
        std::ranges::any_of(rules, [](const Rule& rule) { return !rule.team.empty(); })) {
        wanted.require_store();
    }
    host::want_sender(wanted, host::Sender::kNone, arguments.is_dry);
    if (arguments.is_dry) {
        change.account = host::compare_rules(wanted.rules, rules);
    }
    wanted.has_policy = true;
    wanted.rules = rules;
    wanted.zone = own_zone();
    change.record.policy.basis = host::Binding::kStale;
    change.commit({host::kSenderSubject, host::kPolicySubject});
    if (!arguments.is_dry) {
        warn_of_unswitched(rules);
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
    return {
        .name = "policy",
        .summary = "Give values and other terms to connections by rule",
        .subcommands = {{"apply",
                         "Replace the policy with a file's, as a whole or not at all",
                         {file, dry_run_flag(a->is_dry),
                          flag("--force", "Only warn of two rules of one name, and of wildcards",
                               a->is_forced)},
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
