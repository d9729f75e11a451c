// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

#include "model/scenario.h"

namespace linmimd::topology {

// A scenario from add_traffic() as a file, with the assumptions as its opening comment.
std::string scenario_text(const Scenario& scenario, const std::vector<std::string>& assumptions);

}  // namespace linmimd::topology
