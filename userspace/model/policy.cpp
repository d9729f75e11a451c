// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/policy.h"

#include <fmt/core.h>
#include <pwd.h>

#include <set>

#include "model/notices.h"
#include "model/toml_value.h"
#include "policy_maps.h"

namespace linmimd {
namespace {

constexpr std::size_t kLongestCgroupName = POLICY_NAME_WORDS * 8 - 2;
constexpr const char* kNoWildcards =
    ", since there are no wildcards; list the names, or give the cgroup or slice that holds them";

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
        throw InputError(quote(text) + " is not the name of a systemd unit" +
                         (unit.find('*') == std::string::npos ? "" : kNoWildcards));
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

User parse_user(std::string_view text) {
    const std::string name(trim(text));
    if (name.size() >= sizeof(policy_rule::user)) {
        throw InputError(fmt::format("a user's name has at most {} bytes; give the number",
                                     sizeof(policy_rule::user) - 1));
    }
    if (!name.empty() && name.find_first_not_of("-0123456789") == std::string::npos) {
        return {name, static_cast<std::uint32_t>(parse_integer(name, 0, UINT32_MAX - 1))};
    }
    const passwd* entry = name == printable(name) ? getpwnam(name.c_str()) : nullptr;
    if (entry == nullptr) {
        throw InputError("there is no user named " + quote(text) + "; give a name or a number");
    }
    return {name, entry->pw_uid};
}

// A condition may be a single value or a list.
std::vector<TomlValue> values_of(const TomlValue& given) {
    return given.is_list() ? given.elements() : std::vector{given};
}

// Replaces each rule with one for each value under `key`.
template <typename Field, typename Parser>
void expand(std::vector<Rule>& rules, const TomlValue& table, std::string_view key, Field field,
            Parser parser) {
    const auto given = table.find(key);
    if (!given) {
        return;
    }
    const std::vector<TomlValue> values = values_of(*given);
    if (values.empty() || values.size() * rules.size() > POLICY_MOST_RULES) {
        given->fail(fmt::format("lists must give from 1 to {} pairings", POLICY_MOST_RULES));
    }
    std::vector<decltype(parser(""))> parsed;
    parsed.reserve(values.size());
    for (const TomlValue& value : values) {
        parsed.push_back(value.parsed(parser));
    }
    std::vector<Rule> expanded;
    for (const Rule& rule : rules) {
        for (const auto& value : parsed) {
            std::invoke(field, expanded.emplace_back(rule)) = value;
        }
    }
    rules = std::move(expanded);
}

Days read_days(const TomlValue& given) {
    Days days;
    for (const TomlValue& value : values_of(given)) {
        days.bits |= value.parsed(Days::parse).bits;
    }
    if (days == Days{}) {
        given.fail("is empty; leave the key out to match every day");
    }
    return days;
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
                      "cgroup", "unit", "dst", "src", "port", "local_port", "user", "hours", "days",
                      "team"});
    Rule rule{.terms = read_terms(table), .table = place};
    if (const auto name = table.find("name")) {
        rule.name = name->string();
        if (rule.name.size() >= sizeof(policy_rule::name)) {
            name->fail(fmt::format("a name has at most {} bytes", sizeof(policy_rule::name) - 1));
        }
    }
    if (const auto team = table.find("team")) {
        rule.team = team->parsed([&](std::string_view text) {
            check_team(std::string(text), rule.terms);
            return std::string(text);
        });
    }
    if (const auto select = table.find("select")) {
        rule.select = select->boolean();
    }
    if (table.find("cgroup") && table.find("unit")) {
        table.fail("give a cgroup or a unit, not both");
    }
    if (const auto days = table.find("days")) {
        rule.schedule.days = read_days(*days);
    }
    std::vector<Rule> rules{rule};
    expand(rules, table, "cgroup", &Rule::cgroup, parse_cgroup);
    expand(rules, table, "unit", &Rule::cgroup, parse_unit);
    expand(rules, table, "dst", &Rule::destination, Prefix::parse);
    expand(rules, table, "src", &Rule::source, Prefix::parse);
    std::erase_if(rules, [](const Rule& each) { return !each.source.can_reach(each.destination); });
    if (rules.empty()) {
        table.at("src").fail("one of src and dst is IPv4 and the other IPv6, so nothing can match");
    }
    expand(rules, table, "port", &Rule::port, PortRange::parse);
    expand(rules, table, "local_port", &Rule::local_port, PortRange::parse);
    expand(rules, table, "user", &Rule::user, parse_user);
    expand(
        rules, table, "hours", [](Rule& each) -> Hours& { return each.schedule.hours; },
        Hours::parse);
    return rules;
}

void refuse_patterns(const TomlValue& table) {
    for (const char* key : {"cgroup", "unit"}) {
        const auto given = table.find(key);
        for (const TomlValue& value : given ? values_of(*given) : std::vector<TomlValue>()) {
            if (value.is_string() && value.string().find_first_of("*?[") != std::string::npos) {
                value.fail(quote(value.string()) + " matches nothing" + kNoWildcards);
            }
        }
    }
}

void claim_name(std::set<std::string>& names, const std::string& name, const TomlValue& table) {
    if (!names.insert(name).second) {
        table.find("name").value_or(table).fail(
            "two rules have the name " + quote(name) +
            ", and each is a job of its own; rename one, or make them one rule with lists");
    }
}

}  // namespace

std::string job_name(const Rule& rule) {
    return rule.name.empty() ? "rule-" + std::to_string(rule.table + 1) : rule.name;
}

std::vector<Rule> rules_at(std::vector<Rule> rules, WallTime time) {
    const std::size_t minute = minute_of_week(to_local(time));
    for (Rule& rule : rules) {
        rule.is_resting = !rule.schedule.is_always() && !rule.schedule.minutes()[minute];
    }
    return rules;
}

void check_team(const std::string& name, const Terms& terms) {
    if (name.empty() || name.size() >= sizeof(policy_rule::team) || name != printable(name) ||
        name != trim(name)) {
        throw InputError(fmt::format("{} is not a team's name of 1 to {} bytes", quote(name),
                                     sizeof(policy_rule::team) - 1));
    }
    if (std::max({terms.min, terms.max, terms.weight}) == Rate{}) {
        throw InputError("a team needs a min, a max or a weight, which then holds for its sum");
    }
}

std::vector<Rule> parse_policy(const TextFile& file, Mistakes mistakes) {
    const TomlValue root = TomlValue::parse(file);
    root.allow_keys({"rule"});
    std::vector<Rule> rules;
    std::set<std::string> names;
    for (const TomlValue& table : root.list("rule")) {
        const std::vector<Rule> more = read_rule(table, rules.empty() ? 0 : rules.back().table + 1);
        try {
            claim_name(names, job_name(more[0]), table);
            refuse_patterns(table);
        } catch (const InputError& mistake) {
            if (mistakes == Mistakes::kRefuse) {
                throw;
            }
            warn(mistake.what());
        }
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
