// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cli/command.h"

namespace linmimd::cli {

Command lab_generate_command();
Command lab_import_command();
Command lab_plan_command();
Command lab_report_command();
Command lab_run_command();
Command lab_shell_command();
Command lab_sim_command();

}  // namespace linmimd::cli
