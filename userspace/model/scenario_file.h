// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <functional>

#include "model/scenario.h"
#include "model/text.h"

namespace linmimd {

constexpr std::size_t kLargestScenarioBytes = 32U << 20U;
constexpr std::size_t kLongestName = 200;  // bytes

// Reads the TOML format of docs/scenarios.md, or throws an InputError with file, line and cause.
// `read_beside` fetches a file that the scenario names, such as a trace.
Scenario parse_scenario(const TextFile& file,
                        const std::function<TextFile(const std::string&)>& read_beside = {});

}  // namespace linmimd
