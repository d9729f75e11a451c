// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/scenario.h"
#include "sys/process.h"
#include "sys/scratch.h"

namespace linmimd::test {

using sys::Scratch;

// The path of a program in the build tree, and of a scenario in the source tree.
std::string built(const std::string& program);
std::string scenario_path(const std::string& name);

Scenario scenario_from(const std::string& toml);
Scenario shipped_scenario(const std::string& name);

}  // namespace linmimd::test
