// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <deque>
#include <optional>
#include <string>

#include "model/terms.h"

namespace linmimd {

// Tells from a job's progress when it cannot make its deadline. A job that has not begun to send
// may be preparing, so it is judged only once the deadline has passed.
class DeadlineWatch {
public:
    // Returns a warning when the job has just fallen behind, or its time has just run out.
    std::optional<std::string> look(const Terms& terms, double done, Moment now = Moment::now());

private:
    struct Sample {
        std::chrono::milliseconds since_boot;
        double done;
    };

    Deadline deadline_{};
    Seconds span_{};
    std::deque<Sample> samples_;
    bool behind_ = false;
    bool late_ = false;
};

}  // namespace linmimd
