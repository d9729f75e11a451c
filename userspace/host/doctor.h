// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

#include "model/units.h"

namespace linmimd::host {

struct Finding {
    enum class Level { kOk, kWarning, kFailure };

    std::string topic;
    Level level = Level::kOk;
    std::string detail;
    std::string remedy{};  // a command
};

// Examines this machine, and changes nothing. Buffers are judged for a flow of this rate and round
// trip.
std::vector<Finding> examine_host(Rate rate, Seconds round_trip);

}  // namespace linmimd::host
