// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/command.h"
#include "lab/vm.h"

// Options that several of the lab's commands share.
namespace linmimd::cli {

Option scenario_argument(std::string& path);
Option kernel_option(std::string& kernel);
Option engine_option(std::optional<lab::Engine>& engine, const std::string& help);
Option sender_option(lab::Sender& sender);
Option memory_option(lab::Machine& machine, const std::string& fallback);
Option seed_option(std::uint64_t& seed);
Option timeout_option(lab::Machine& machine);
Option set_option(std::map<std::string, std::string>& parameters, const std::string& whose);

}  // namespace linmimd::cli
