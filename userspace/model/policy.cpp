// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/policy.h"

#include <fmt/core.h>

#include "model/toml_value.h"
#include "policy_maps.h"

namespace linmimd {
namespace {

constexpr std::size_t kLongestCgroupName = POLICY_NAME_WORDS * 8 - 2;

std::string parse_cgroup(std::string_view text) {
    if (constexpr std::string_view kMount = "/sys/fs/cgroup/"; text.starts_with(kMount)) {
        text.remove_prefix(kMount.size());
    }
    std::string path;
    std::size_t levels = 0;
    for (const std::string& name : split(text, '/')) {
        if (name == "." || name == ".." || name.size() > kLongestCgroupName ||
            name != printable(name)) {
            throw InputError(fmt::format("{} is not a cgroup's name of at most {} bytes",
                                         quote(name), kLongestCgroupName));
        }
        if (!name.empty()) {
            path += "/" + name;
            ++levels;
        }
    }
    if (levels > POLICY_CGROUP_LEVELS || path.size() >= sizeof(policy_rule::cgroup)) {
        throw InputError(fmt::format("a path has at most {} levels and {} bytes",
                                     POLICY_CGROUP_LEVELS, sizeof(policy_rule::cgroup) - 1));
    }
    if (text.empty()) {
        throw InputError("is empty; leave the key out to match every cgroup");
    }
    return path;
}

std::string parse_unit(std::string_view text) {
    std::string unit(trim(text));
    if (unit.empty() || unit.size() + 8 > kLongestCgroupName || unit != printable(unit) ||
        unit.find_first_of("/* ") != std::string::npos) {
        throw InputError(quote(text) + " is not the name of a systemd unit");
    }
    // A slice's name spells its path: a-b.slice lies in a.slice.
    if (unit.ends_with(".slice")) {
        std::string path;
        for (auto dash = unit.find('-', 1); dash != std::string::npos;
             dash = unit.find('-', dash + 1)) {
            path += unit.substr(0, dash) + ".slice/";
        }
        return parse_cgroup(unit == "-.slice" ? "/" : path + unit);
    }
    for (const char* suffix : {".service", ".scope", ".socket", ".mount"}) {
        if (unit.ends_with(suffix)) {
            return unit;
        }
    }
    return unit + ".service";
}

// Replaces each rule with one for each value under `key`, which may be a single value or a list.
template <typename T, typename Parser>
void expand(std::vector<Rule>& rules, const TomlValue& table, std::string_view key, T Rule::*field,
            Parser parser) {
    const auto given = table.find(key);
    if (!given) {
        return;
    }
    const std::vector<TomlValue> values =
        given->is_list() ? given->elements() : std::vector{*given};
    if (values.empty() || values.size() * rules.size() > POLICY_MOST_RULES) {
        given->fail(fmt::format("lists must give from 1 to {} pairings", POLICY_MOST_RULES));
    }
    std::vector<Rule> expanded;
    for (const Rule& rule : rules) {
        for (const TomlValue& value : values) {
            expanded.emplace_back(rule).*field = value.parsed(parser);
        }
    }
    rules = std::move(expanded);
}

Terms read_terms(const TomlValue& table) {
    Terms terms = table.rate_terms();
    if (const auto raise = table.find("receiver_may_raise")) {
        terms.receiver_may_raise = raise->boolean();
    }
    if (table.find("val") || terms.is_plain()) {
        terms.val = table.at("val").val();
    }
    return terms;
}

std::vector<Rule> read_rule(const TomlValue& table, std::size_t place) {
    table.allow_keys({"name", "val", "min", "max", "weight", "receiver_may_raise", "select",
                      "cgroup", "unit", "dst", "port", "local_port"});
    Rule rule{.terms = read_terms(table), .table = place};
    if (const auto name = table.find("name")) {
        rule.name = name->string();
        if (rule.name.size() >= sizeof(policy_rule::name)) {
            name->fail(fmt::format("a name has at most {} bytes", sizeof(policy_rule::name) - 1));
        }
    }
    if (const auto select = table.find("select")) {
        rule.select = select->boolean();
    }
    if (table.find("cgroup") && table.find("unit")) {
        table.fail("give a cgroup or a unit, not both");
    }
    std::vector<Rule> rules{rule};
    expand(rules, table, "cgroup", &Rule::cgroup, parse_cgroup);
    expand(rules, table, "unit", &Rule::cgroup, parse_unit);
    expand(rules, table, "dst", &Rule::destination, Prefix::parse);
    expand(rules, table, "port", &Rule::port, PortRange::parse);
    expand(rules, table, "local_port", &Rule::local_port, PortRange::parse);
    return rules;
}

}  // namespace

std::vector<Rule> parse_policy(const TextFile& file) {
    const TomlValue root = TomlValue::parse(file);
    root.allow_keys({"rule"});
    std::vector<Rule> rules;
    for (const TomlValue& table : root.list("rule")) {
        const std::vector<Rule> more = read_rule(table, rules.empty() ? 0 : rules.back().table + 1);
        rules.insert(rules.end(), more.begin(), more.end());
        if (rules.size() > POLICY_MOST_RULES) {
            table.fail(fmt::format("a policy has at most {} rules, lists multiplied out",
                                   POLICY_MOST_RULES));
        }
    }
    // An empty file is more likely a failed copy than a wish to drop every rule.
    if (rules.empty()) {
        root.fail("there is no [[rule]]; to remove the policy, use: linmimd policy clear");
    }
    return rules;
}

}  // namespace linmimd
