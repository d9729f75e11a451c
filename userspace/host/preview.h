// SPDX-License-Identifier: GPL-2.0-or-later
// What a policy would change, a line for each thing.
#pragma once

#include <string>
#include <vector>

#include "model/policy.h"

namespace linmimd::host {

// The rules that would come, change and go, by the names of their jobs.
std::vector<std::string> compare_rules(const std::vector<Rule>& before,
                                       const std::vector<Rule>& after);
// The open connections that each would take, and those that it matches but would miss.
std::vector<std::string> preview_rules(const std::vector<Rule>& rules);
// Those that a rule in force selects, and that have another algorithm all the same.
std::vector<std::string> unswitched_connections(const std::vector<Rule>& rules);

}  // namespace linmimd::host
