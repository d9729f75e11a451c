// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/schedule.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd {
namespace {

constexpr std::array<std::string_view, 7> kDayNames{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};
constexpr std::size_t kShortDayName = 3;

// The words on either side of a hyphen, or of the dash that a word processor makes of one.
std::vector<std::string> ends_of_span(std::string_view text) {
    constexpr std::string_view kDash = "–";
    std::string plain = lower_case(text);
    if (const std::size_t dash = plain.find(kDash); dash != std::string::npos) {
        plain.erase(dash + 1, kDash.size() - 1).at(dash) = '-';
    }
    std::vector<std::string> ends = split(plain, '-');
    for (std::string& end : ends) {
        end = std::string(trim(end));
    }
    return ends;
}

std::optional<std::uint16_t> read_minute(const std::string& text) {
    const auto time = text == "24:00" ? std::chrono::hours(24) : read_time_of_day(text);
    if (!time || time->count() % 60 != 0) {
        return std::nullopt;
    }
    return time->count() / 60;
}

std::optional<std::size_t> read_day(const std::string& text) {
    const auto* day = std::ranges::find_if(kDayNames, [&](std::string_view name) {
        return text.size() >= kShortDayName && name.starts_with(text);
    });
    if (day == kDayNames.end()) {
        return std::nullopt;
    }
    return day - kDayNames.begin();
}

}  // namespace

std::size_t minute_of_week(LocalTime time) {
    namespace chrono = std::chrono;
    const auto day = chrono::floor<chrono::days>(time);
    return chrono::floor<chrono::minutes>(chrono::weekday(day) - chrono::Monday + (time - day))
        .count();
}

Hours Hours::parse(std::string_view text) {
    const std::vector<std::string> ends = ends_of_span(text);
    const auto first = read_minute(ends.front());
    const auto last = read_minute(ends.back());
    if (ends.size() != 2 || !first || !last || first == kMinutesOfDay) {
        throw InputError(quote(text) + " is not a span of hours and minutes, such as 22:00-06:00");
    }
    if (first == last) {
        throw InputError(quote(text) + " ends as it begins; the whole day is 00:00-24:00");
    }
    return {*first, static_cast<std::uint16_t>(*last % kMinutesOfDay)};
}

std::string Hours::text() const {
    return *this == Hours{} ? "any"
                            : fmt::format("{:02}:{:02}-{:02}:{:02}", from / 60, from % 60,
                                          until == 0 ? 24 : until / 60, until % 60);
}

Days Days::parse(std::string_view text) {
    const std::vector<std::string> ends = ends_of_span(text);
    const auto first = read_day(ends.front());
    const auto last = read_day(ends.back());
    if (ends.size() > 2 || !first || !last) {
        throw InputError(quote(text) +
                         R"( is not a day; write "sat", "mon-fri" or ["sat", "sun"])");
    }
    Days days;
    for (std::size_t day = *first; (days.bits >> *last & 1U) == 0; ++day) {
        days.bits |= 1U << day % kDayNames.size();
    }
    return days;
}

std::vector<std::string> Days::names() const {
    std::vector<std::string> found;
    for (std::size_t day = 0; day < kDayNames.size(); ++day) {
        if (contains(day)) {
            found.emplace_back(kDayNames.at(day).substr(0, kShortDayName));
        }
    }
    return found;
}

std::string Days::text() const {
    return bits == 0 ? "any" : join(names(), ",");
}

WeekMinutes Schedule::minutes() const {
    const std::size_t length = (hours.until + kMinutesOfDay - hours.from - 1) % kMinutesOfDay + 1;
    WeekMinutes week;
    const WeekMinutes span = ~week >> (week.size() - length);
    for (std::size_t day = 0; day < kDayNames.size(); ++day) {
        if (days.contains(day)) {
            // Sunday night ends on Monday.
            const std::size_t start = day * kMinutesOfDay + hours.from;
            week |= span << start | span >> (week.size() - start);
        }
    }
    return week;
}

}  // namespace linmimd
