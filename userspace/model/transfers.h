// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/result.h"
#include "model/units.h"

namespace linmimd {

// One transfer, or one round of replies.
struct Transfer {
    double val = 1;
    double bytes = 0;
    Seconds time{};  // if it did not finish, what it had taken by the end
    Seconds idle_time{};
    bool finished = true;
};

// All of them, then each tenfold range of sizes and each value, where there are several.
std::vector<TransferGroup> group_transfers(const std::vector<Transfer>& transfers);

}  // namespace linmimd
