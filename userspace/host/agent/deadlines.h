// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "host/agent/record.h"
#include "model/deadline_watch.h"

namespace linmimd::host {

// Warns of the jobs of `run` that fall behind, in the log and on their own standard error.
class Deadlines {
public:
    void follow(const Record& record);
    void look();

private:
    std::map<std::uint32_t, std::pair<RunJob, DeadlineWatch>> jobs_;
};

}  // namespace linmimd::host
