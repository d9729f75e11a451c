// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/result.h"

namespace linmimd::report {

// One page that needs nothing outside itself. The results go in as data, which page/page.js draws.
std::string results_to_html(const Results& results);
// The same for the JSON of `linmimd-cast replay`.
std::string replay_to_html(const std::string& json);

// And for that of `linmimd-lab plan`.
std::string plan_to_html(const std::string& json);

}  // namespace linmimd::report
