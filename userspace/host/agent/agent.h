// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

namespace linmimd::host {

// Takes a pass whenever the host may have strayed from its record, and warns of deadlines. Unless
// it `stays`, it returns once nothing is wanted or another agent has taken over.
void run_agent(bool stays, char* const* argv);

}  // namespace linmimd::host
