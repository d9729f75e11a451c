// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/deadline.h"

#include <fmt/core.h>

#include <ctime>

#include "model/input_error.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd {
namespace {

// Nothing if it has passed.
std::optional<WallTime> read_local_deadline(const std::string& text, WallTime now) {
    using std::chrono::days;
    if (const auto time = read_time_of_day(text)) {
        const LocalTime today = std::chrono::floor<days>(to_local(now)) + *time;
        const auto moment = next_moment_at(today, now);
        return moment ? moment : next_moment_at(today + days(1), now);
    }
    if (const auto time = read_date_and_time(text)) {
        return next_moment_at(*time, now);
    }
    throw InputError(quote(text) +
                     " is not a time; write a deadline like 6h, 06:00 or 2031-05-17T06:00");
}

}  // namespace

Moment Moment::now() {
    timespec boot{};
    clock_gettime(CLOCK_BOOTTIME, &boot);
    return {wall_now(),
            std::chrono::seconds(boot.tv_sec) + std::chrono::milliseconds(boot.tv_nsec / 1000000)};
}

Deadline Deadline::parse(std::string_view text, Moment now) {
    const std::string trimmed(trim(text));
    Deadline deadline;
    if (trimmed.find(':') != std::string::npos) {
        deadline = {read_local_deadline(trimmed, now.wall).value_or(now.wall).time_since_epoch()};
    } else if (!trimmed.starts_with('-')) {
        const auto span = std::chrono::round<std::chrono::milliseconds>(parse_time(trimmed));
        deadline = {now.since_boot + span, true};
    }
    if (deadline.has_passed(now)) {
        throw InputError(fmt::format("the deadline {} has passed", quote(text)));
    }
    return deadline;
}

}  // namespace linmimd
