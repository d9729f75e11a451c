// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/calendar.h"

#include <array>
#include <cstdlib>
#include <ctime>

#include "model/text.h"

namespace linmimd {
namespace {

namespace chrono = std::chrono;

std::tm local_fields(WallTime time) {
    const std::time_t seconds = chrono::floor<chrono::seconds>(time).time_since_epoch().count();
    std::tm fields{};
    tzset();  // the host's zone may have been changed
    localtime_r(&seconds, &fields);
    return fields;
}

chrono::seconds utc_offset(WallTime time) {
    return chrono::seconds(local_fields(time).tm_gmtoff);
}

// The format ends in minutes, and seconds may follow.
std::optional<std::tm> read_fields(const std::string& text, const std::string& format) {
    for (const char* ending : {"", ":%S"}) {
        std::tm fields{};
        const char* rest = strptime(text.c_str(), (format + ending).c_str(), &fields);
        if (rest == text.c_str() + text.size()) {
            return fields;
        }
    }
    return std::nullopt;
}

chrono::seconds since_midnight(const std::tm& fields) {
    return chrono::hours(fields.tm_hour) + chrono::minutes(fields.tm_min) +
           chrono::seconds(fields.tm_sec);
}

void set_zone(const std::string& zone) {
    if (zone == own_zone()) {
        return;
    }
    if (zone.empty()) {
        unsetenv("TZ");
    } else {
        setenv("TZ", zone.c_str(), 1);
    }
    tzset();
}

}  // namespace

WallTime wall_now() {
    return chrono::floor<chrono::milliseconds>(chrono::system_clock::now());
}

LocalTime to_local(WallTime time) {
    return LocalTime(chrono::floor<chrono::seconds>(time).time_since_epoch() + utc_offset(time));
}

// mktime() would leave it to chance which of two moments is meant.
std::optional<WallTime> next_moment_at(LocalTime time, WallTime now) {
    const WallTime in_utc(time.time_since_epoch());
    const WallTime by_old_offset = in_utc - utc_offset(in_utc - chrono::days(1));
    const WallTime by_new_offset = in_utc - utc_offset(in_utc + chrono::days(1));
    for (const WallTime moment : {by_old_offset, by_new_offset}) {
        if (moment > now && to_local(moment) == time) {
            return moment;
        }
    }
    // If the clock jumps over it, that is between the two.
    WallTime jump = by_new_offset;
    while (jump < by_old_offset && to_local(jump) < time) {
        jump += chrono::seconds(1);
    }
    return by_new_offset < by_old_offset && jump > now ? std::optional(jump) : std::nullopt;
}

std::string format_local(WallTime time, const char* format) {
    const std::tm fields = local_fields(time);
    std::array<char, 128> text{};
    return {text.data(), std::strftime(text.data(), text.size(), format, &fields)};
}

std::optional<chrono::seconds> read_time_of_day(const std::string& text) {
    const auto fields = read_fields(text, "%H:%M");
    return fields ? std::optional(since_midnight(*fields)) : std::nullopt;
}

std::optional<LocalTime> read_date_and_time(const std::string& text) {
    for (const char* format : {"%Y-%m-%d %H:%M", "%Y-%m-%dt%H:%M"}) {
        if (const auto fields = read_fields(lower_case(text), format)) {
            const auto date =
                chrono::year(fields->tm_year + 1900) / (fields->tm_mon + 1) / fields->tm_mday;
            if (date.ok()) {
                return chrono::local_days(date) + since_midnight(*fields);
            }
        }
    }
    return std::nullopt;
}

std::string own_zone() {
    const char* zone = std::getenv("TZ");
    return zone == nullptr ? "" : *zone == '\0' ? "UTC0" : zone;
}

InZone::InZone(const std::string& zone) {
    set_zone(zone);
}

InZone::~InZone() {
    set_zone(before_);
}

}  // namespace linmimd
