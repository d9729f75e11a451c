// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "host/agent/team_status.h"
#include "model/json.h"
#include "report/prometheus.h"

namespace linmimd::cli {

std::string teams_to_text(const host::TeamStatus& status);
Json teams_to_json(const host::TeamStatus& status);
void add_teams(report::Exposition& out, const host::TeamStatus& status);

}  // namespace linmimd::cli
