// SPDX-License-Identifier: GPL-2.0-or-later
// Whether an agent runs, and starting one.
#pragma once

#include "host/agent/record.h"
#include "host/agent/status.h"

namespace linmimd::host {

// Tells this binary from any other. It is never 0.
std::uint32_t own_build();
// Makes this binary the one whose agent is wanted.
void sign(Record& record);

// Held by an agent for as long as it runs. One that stays when idle has a place of its own, and
// the others one for each build, so that none has to wait for the one that it relieves.
class Post {
public:
    // It is not taken if another agent has it.
    explicit Post(bool stays);

    [[nodiscard]] bool is_taken() const { return static_cast<bool>(file_); }
    static bool has_staying_agent();
    static bool has_any_agent();

private:
    sys::Fd file_;
};

// Others than root must go by the time of its last pass.
bool is_agent_up(const Status& status);

// Through systemd if there is one. It returns at once.
void start_agent();
// For any command: starts one that has died, where nothing else would.
void revive_agent();

}  // namespace linmimd::host
