// SPDX-License-Identifier: GPL-2.0-or-later
// Keeps each job of a team at its part of the team's terms. It has a thread of its own, so that
// neither the store nor a pass can hold the other up.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "host/agent/record.h"

namespace linmimd::host {

struct TeamJob {
    std::string team;
    Terms terms;  // the team's
};

// By number.
std::map<std::uint32_t, TeamJob> team_jobs(const Record& record);

class Teams {
public:
    struct Wish {
        std::map<std::uint32_t, TeamJob> jobs;
        team::StoreOptions store;
        std::string netns;  // the path of the one from which to connect
    };

    void follow(const Record& record);

private:
    void run(const std::stop_token& stop);

    std::mutex mutex_;
    std::condition_variable_any changed_;
    Wish wish_;
    std::jthread thread_;
};

}  // namespace linmimd::host
