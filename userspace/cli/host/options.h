// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "cli/command.h"
#include "host/flows.h"

// Options that several of the host's commands share.
namespace linmimd::cli {

// --src, --dst and --port. `given` is set if any of them is.
std::vector<Option> filter_options(host::FlowFilter& filter, bool& given);

Option dry_run_flag(bool& target);
// Prints an account of what was done, or would be. Returns 0.
int tell(const std::vector<std::string>& account, bool is_dry, bool json);

}  // namespace linmimd::cli
