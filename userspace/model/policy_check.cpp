// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>

#include "model/policy.h"

namespace linmimd {
namespace {

bool covers(const PortRange& wide, const PortRange& narrow) {
    return wide.contains(narrow.least) && wide.contains(narrow.most);
}

// A path matches what is under it, and a unit matches wherever it is in a path.
bool covers(const std::string& wide, const std::string& narrow) {
    if (wide.empty() || wide == narrow) {
        return true;
    }
    return wide.starts_with('/') ? narrow.starts_with(wide + "/")
                                 : (narrow + "/").find("/" + wide + "/") != std::string::npos;
}

bool covers(const Prefix& wide, const Prefix& narrow) {
    return wide.length <= narrow.length && wide.contains(narrow.address);
}

bool covers(const User& wide, const User& narrow) {
    return wide.name.empty() || (!narrow.name.empty() && wide.id == narrow.id);
}

// While both are in force.
bool covers(const Rule& wide, const Rule& narrow) {
    return covers(wide.port, narrow.port) && covers(wide.local_port, narrow.local_port) &&
           covers(wide.user, narrow.user) && covers(wide.destination, narrow.destination) &&
           covers(wide.source, narrow.source) && covers(wide.cgroup, narrow.cgroup);
}

// Enough to tell the pairings of one table apart.
std::string conditions_of(const Rule& rule) {
    std::string text = fmt::format("dst {}, port {}", rule.destination.text(), rule.port.text());
    for (const auto& [key, value] : {std::pair("src", rule.source.text()),
                                     {"user", printable(rule.user.name)},
                                     {"hours", rule.schedule.hours.text()}}) {
        if (!value.empty() && value != "any") {
            text += fmt::format(", {} {}", key, value);
        }
    }
    return text;
}

}  // namespace

std::vector<std::string> shadowed_rules(const std::vector<Rule>& rules) {
    const auto called = [&](std::size_t row) {
        return rules[row].name.empty() ? fmt::format("row {}", row + 1)
                                       : "rule " + quote(rules[row].name);
    };
    std::vector<WeekMinutes> times;
    std::vector<std::string> found;
    for (std::size_t row = 0; row < rules.size(); ++row) {
        // A rule for the day and one for the night may hide a third between them.
        WeekMinutes left = times.emplace_back(rules[row].schedule.minutes());
        std::vector<std::string> takers;
        for (std::size_t earlier = 0; earlier < row; ++earlier) {
            if (covers(rules[earlier], rules[row]) && (left & times[earlier]).any()) {
                left &= ~times[earlier];
                takers.push_back(called(earlier));
                if (left.none()) {
                    break;
                }
            }
        }
        takers.erase(std::unique(takers.begin(), takers.end()), takers.end());
        if (left.none()) {
            found.push_back(
                fmt::format("{} ({}) can never match, since {} {} all its flows", called(row),
                            conditions_of(rules[row]), join(takers, " and "),
                            takers.size() == 1 ? "comes first and takes" : "come first and take"));
        }
    }
    return found;
}

}  // namespace linmimd
