// SPDX-License-Identifier: GPL-2.0-or-later
// Local time. The calendar is that of <chrono>, and the zone is the C library's, which alone reads
// every form of TZ and can be linked statically.
#pragma once

#include <chrono>
#include <optional>
#include <string>

namespace linmimd {

using WallTime = std::chrono::sys_time<std::chrono::milliseconds>;
// What a clock on the wall shows. Around a change of summer time, that may be no moment or two.
using LocalTime = std::chrono::local_seconds;

WallTime wall_now();
LocalTime to_local(WallTime time);
// The first moment after `now` at which the clock shows that time, or jumps over it.
std::optional<WallTime> next_moment_at(LocalTime time, WallTime now);
// As strftime() would.
std::string format_local(WallTime time, const char* format = "%FT%T");

// "06:00" or "06:00:30".
std::optional<std::chrono::seconds> read_time_of_day(const std::string& text);
// "2031-05-17T06:00", with a space or a T.
std::optional<LocalTime> read_date_and_time(const std::string& text);

// The value of TZ, or nothing for the host's zone.
std::string own_zone();

// Until the end of the scope, local time is that of another process's own_zone().
class InZone {
public:
    explicit InZone(const std::string& zone);
    InZone(const InZone&) = delete;
    InZone& operator=(const InZone&) = delete;
    ~InZone();

private:
    std::string before_ = own_zone();
};

}  // namespace linmimd
