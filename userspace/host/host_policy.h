// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/policy.h"

namespace linmimd::host {

// Makes these the host's policy, for running connections too, as a whole or not at all. Each table
// of the file is a job, and one of the same name as before stays the same job.
void apply_policy(const std::vector<Rule>& rules);
// Applies the rules in force again, for a sender that has come since.
void renew_policy();
void clear_policy();

}  // namespace linmimd::host
