// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

#include "model/scenario.h"

namespace linmimd::topology {

// A scenario from add_traffic() as a file, with the assumptions as its opening comment. Throws
// InputError if it could not be read back.
std::string scenario_text(const Scenario& scenario, const std::vector<std::string>& assumptions);

// Throws InputError if a scenario file cannot have so many bytes.
void check_scenario_size(std::size_t bytes);

}  // namespace linmimd::topology
