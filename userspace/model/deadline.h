// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string_view>

#include "model/calendar.h"

namespace linmimd {

// A reading of both clocks.
struct Moment {
    static Moment now();

    WallTime wall{};
    std::chrono::milliseconds since_boot{};  // nobody can set this one
};

// "06:00" is a time of the wall clock, and follows it when it is set. "6h" is not, and does not.
struct Deadline {
    // "6h" from now, the next "06:00" of local time, or "2031-05-17 06:00". Throws InputError, also
    // for one that has passed.
    static Deadline parse(std::string_view text, Moment now = Moment::now());

    // Under zero once it has passed.
    [[nodiscard]] std::chrono::milliseconds left(Moment now = Moment::now()) const {
        return time - (is_since_boot ? now.since_boot : now.wall.time_since_epoch());
    }
    [[nodiscard]] bool has_passed(Moment now = Moment::now()) const {
        return left(now).count() <= 0;
    }
    // If the wall clock runs on as it is now.
    [[nodiscard]] WallTime wall(Moment now = Moment::now()) const { return now.wall + left(now); }

    bool operator==(const Deadline&) const = default;

    std::chrono::milliseconds time{};  // since 1970 or since boot; 0 for no deadline
    bool is_since_boot = false;
};

}  // namespace linmimd
