// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cli/command.h"

namespace linmimd::cli {

Command agent_command(char* const* argv);
Command disable_command();
Command doctor_command();
Command enable_command();
Command flows_command();
Command metrics_command();
Command policy_command();
Command probe_command();
Command raem_command();
Command reset_command();
Command run_command();
Command sender_command();
Command set_command();

// What `metrics` prints.
std::string metrics_text();

}  // namespace linmimd::cli
