// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/team_status.h"

#include <fmt/core.h>

#include "host/agent/record.h"
#include "host/agent/status.h"
#include "model/json.h"
#include "model/text.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

constexpr double kStaleSeconds = 5;

std::filesystem::path team_file() {
    return std::filesystem::path(kRunFolder) / "teams.json";
}

}  // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(TeamStatus::Team, name, jobs, members, silent,
                                                garbled, out_bytes_per_second, in_bytes_per_second)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(TeamStatus, time, fault, teams)

TeamStatus TeamStatus::load() {
    TeamStatus status;
    try {
        Json::parse(sys::read_file(team_file())).get_to(status);
    } catch (const std::exception&) {
        return {};  // there is no team
    }
    if (seconds_since_1970() - status.time > kStaleSeconds) {
        status.fault = "the agent does not report to the store";
    }
    return status;
}

void TeamStatus::save() const {
    if (teams.empty()) {
        remove(team_file());
    } else {
        sys::replace_file(team_file(), json_document(*this), 0644);
    }
}

std::vector<std::string> TeamStatus::troubles() const {
    if (!fault.empty()) {
        return {fault + "; until it is back, this host keeps a fixed part of its teams' terms"};
    }
    std::vector<std::string> found;
    for (const Team& team : teams) {
        if (team.silent > 0) {
            found.push_back(
                fmt::format("{} of the {} members of the team {} do not reach the store, and each "
                            "keeps an even "
                            "part",
                            team.silent, team.members, quote(team.name)));
        }
        if (team.garbled > 0) {
            found.push_back(
                fmt::format("the store has {} bad fields for the team {}, which are ignored",
                            team.garbled, quote(team.name)));
        }
    }
    return found;
}

}  // namespace linmimd::host
