// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>

#include "model/scenario.h"
#include "model/text.h"

namespace linmimd {

constexpr std::size_t kLargestScenarioBytes = 32U << 20U;

// Reads the TOML format of docs/scenarios.md, or throws an InputError with file, line and cause.
Scenario parse_scenario(const TextFile& file);

}  // namespace linmimd
