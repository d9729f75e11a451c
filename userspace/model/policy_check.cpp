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

bool covers(const Rule& wide, const Rule& narrow) {
    return covers(wide.port, narrow.port) && covers(wide.local_port, narrow.local_port) &&
           wide.destination.length <= narrow.destination.length &&
           wide.destination.contains(narrow.destination.address) &&
           covers(wide.cgroup, narrow.cgroup);
}

}  // namespace

std::vector<std::string> shadowed_rules(const std::vector<Rule>& rules) {
    const auto called = [&](auto rule) {
        return rule->name.empty() ? fmt::format("row {}", rule - rules.begin() + 1)
                                  : "rule " + quote(rule->name);
    };
    std::vector<std::string> found;
    for (auto rule = rules.begin(); rule != rules.end(); ++rule) {
        const auto wide = std::find_if(rules.begin(), rule,
                                       [&](const Rule& earlier) { return covers(earlier, *rule); });
        if (wide != rule) {
            found.push_back(fmt::format(
                "{} (dst {}, port {}) can never match, since {} comes first and takes all its "
                "flows",
                called(rule), rule->destination.text(), rule->port.text(), called(wide)));
        }
    }
    return found;
}

}  // namespace linmimd
