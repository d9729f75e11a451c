// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/result.h"

namespace linmimd::report {

// The runs side by side, and then each flow's goodput beside its optimal one.
std::string results_to_text(const Results& results);

}  // namespace linmimd::report
