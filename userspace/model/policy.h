// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "model/schedule.h"
#include "model/selector.h"
#include "model/terms.h"
#include "model/text.h"

namespace linmimd {

constexpr std::size_t kLargestPolicyBytes = 1U << 20U;

struct User {
    std::string name{};  // as it was written; empty matches any
    std::uint32_t id = 0;
};

// A flow matches if it meets every condition. Lists in the file become one rule for each pairing.
struct Rule {
    std::string name{};
    Terms terms{};
    std::string team{};     // whose sum those hold for
    std::size_t table = 0;  // its place in the file; the pairings of one table are one job
    bool select = true;
    std::string cgroup{};  // "/a/b", or a unit such as "a.service"; empty matches any
    Prefix destination{};
    PortRange port{};
    PortRange local_port{};
    Prefix source{};
    User user{};
    Schedule schedule{};
    bool is_resting = false;  // it is outside its schedule
};

// Throws InputError unless it is a name for a team, and these are terms that a team can have.
void check_team(const std::string& name, const Terms& terms);
std::string job_name(const Rule& rule);
// The rules, with is_resting as it is at that time.
std::vector<Rule> rules_at(std::vector<Rule> rules, WallTime time);

// What to do about a file that can be applied, but hardly as it was meant.
enum class Mistakes { kRefuse, kWarn };

// Reads the TOML format of docs/policy.md, or throws an InputError with file, line and cause.
std::vector<Rule> parse_policy(const TextFile& file, Mistakes mistakes = Mistakes::kRefuse);

// A sentence for each rule that can never match, since earlier ones take all its flows.
std::vector<std::string> shadowed_rules(const std::vector<Rule>& rules);

}  // namespace linmimd
