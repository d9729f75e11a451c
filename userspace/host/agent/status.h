// SPDX-License-Identifier: GPL-2.0-or-later
// What the last pass found, for anyone to read.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace linmimd::host {

struct EndedJob {
    std::uint32_t id = 0;
    std::string name{};
    double time = 0;  // seconds since 1970
    double sent_bytes = 0;
    double received_bytes = 0;
    bool missed_deadline = false;
};

struct Status {
    static Status load();
    // With the record locked. It forgets jobs after an hour, and all but the last 64.
    void save();

    double time = 0;                            // of that pass; 0 if nothing is wanted
    std::map<std::string, std::string> faults;  // by subject
    std::vector<EndedJob> ended;
};

double seconds_since_1970();

}  // namespace linmimd::host
