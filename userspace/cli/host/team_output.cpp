// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/team_output.h"

#include <fmt/format.h>

#include "model/units.h"
#include "report/table.h"

namespace linmimd::cli {

using Team = host::TeamStatus::Team;

std::string teams_to_text(const host::TeamStatus& status) {
    report::Table table({"team", "jobs here", "members", "out Mbit/s", "in Mbit/s"}, 2);
    for (const Team& team : status.teams) {
        table.add_row({team.name, fmt::format("{}", fmt::join(team.jobs, ",")),
                       std::to_string(team.members),
                       report::fixed(Rate::from_bytes(team.out_bytes_per_second).mbps(), 2),
                       report::fixed(Rate::from_bytes(team.in_bytes_per_second).mbps(), 2)});
    }
    return status.teams.empty() ? "" : "\n" + table.text();
}

Json teams_to_json(const host::TeamStatus& status) {
    Json list = Json::array();
    for (const Team& team : status.teams) {
        list.push_back({{"name", team.name},
                        {"jobs", team.jobs},
                        {"members", team.members},
                        {"silent", team.silent},
                        {"out_mbps", Rate::from_bytes(team.out_bytes_per_second).mbps()},
                        {"in_mbps", Rate::from_bytes(team.in_bytes_per_second).mbps()}});
    }
    return list;
}

void add_teams(report::Exposition& out, const host::TeamStatus& status) {
    if (status.teams.empty()) {
        return;
    }
    out.metric("linmimd_store_up", "Whether the store of this host's teams answers.");
    out.sample(status.fault.empty() ? 1 : 0);
    const auto by_team = [&](const char* name, const char* help, std::size_t Team::*field) {
        out.metric(name, help);
        for (const Team& team : status.teams) {
            out.sample(static_cast<double>(team.*field), {{"team", team.name}});
        }
    };
    by_team("linmimd_team_members", "Its jobs on all hosts.", &Team::members);
    by_team("linmimd_team_silent_members", "Those that do not reach the store.", &Team::silent);
    by_team("linmimd_team_bad_fields", "Its data in the store that is ignored.", &Team::garbled);
    out.metric("linmimd_team_rate_bytes_per_second", "The goodput of its members that report.");
    for (const Team& team : status.teams) {
        out.sample(team.out_bytes_per_second, {{"team", team.name}, {"direction", "out"}});
        out.sample(team.in_bytes_per_second, {{"team", team.name}, {"direction", "in"}});
    }
}

}  // namespace linmimd::cli
