// SPDX-License-Identifier: GPL-2.0-or-later
// Deadlines and the hours of rules, as the clock is set and summer time comes and goes.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/deadline_watch.h"
#include "model/policy.h"

using namespace linmimd;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

// In 2031 its clocks skip 02:00-03:00 on Sunday 30 March, and repeat that hour on 26 October.
constexpr const char* kCentralEurope = "CET-1CEST,M3.5.0,M10.5.0/3";

WallTime utc(const std::string& text) {
    return WallTime(read_date_and_time(text).value().time_since_epoch());
}

}  // namespace

TEST_CASE("a deadline is a time from now, a time of day or a date") {
    const InZone zone("UTC0");
    const Moment now{utc("2031-05-17 22:30"), 1h};
    const auto due = [&](const char* text) { return Deadline::parse(text, now).wall(now); };
    CHECK(due("6H") == now.wall + 6h);
    CHECK(format_local(due("23:00")) == "2031-05-17T23:00:00");
    CHECK(format_local(due(" 06:00 ")) == "2031-05-18T06:00:00");
    CHECK(due("2031-05-17T22:30:05") == now.wall + 5s);
    for (const char* passed : {"0s", "-1h", "2031-05-17T22:00"}) {
        CHECK_THROWS_WITH(due(passed), Contains("has passed"));
    }
    for (const char* bad : {"25:00", "2032-02-30T06:00", "06:00pm"}) {
        CHECK_THROWS_WITH(due(bad), Contains("is not a time"));
    }
}

TEST_CASE("a local deadline is the next moment at which the clock shows it, or jumps over it") {
    const InZone zone(kCentralEurope);
    const auto [now, text, due] = GENERATE(table<std::string, std::string, std::string>({
        {"2031-03-29 20:00", "06:00", "2031-03-30 04:00"},
        {"2031-03-29 20:00", "01:59", "2031-03-30 00:59"},
        {"2031-03-29 20:00", "02:30", "2031-03-30 01:00"},
        {"2031-03-29 20:00", "03:00", "2031-03-30 01:00"},
        {"2031-03-30 01:10", "02:30", "2031-03-31 00:30"},
        {"2031-03-30 20:00", "02:30", "2031-03-31 00:30"},
        {"2031-10-25 20:00", "06:00", "2031-10-26 05:00"},
        {"2031-10-25 20:00", "02:30", "2031-10-26 00:30"},
        {"2031-10-26 00:45", "02:30", "2031-10-26 01:30"},
        {"2031-10-26 00:45", "02:00", "2031-10-26 01:00"},
        {"2031-10-25 23:45", "01:30", "2031-10-27 00:30"},
        {"2031-10-26 01:45", "02:30", "2031-10-27 01:30"},
        {"2031-01-01 00:00", "2031-07-01T06:00", "2031-07-01 04:00"},
    }));
    CAPTURE(now, text);
    CHECK(Deadline::parse(text, {utc(now)}).wall() == utc(due));
}

TEST_CASE("only a deadline that names a time follows the clock when that is set") {
    const InZone zone("UTC0");
    const Moment start{utc("2031-05-17 22:00"), 1h};
    const Moment later{start.wall - 1h + 10min, start.since_boot + 10min};
    const auto left = [&](const char* text) {
        const Terms terms{.size = 1, .deadline = Deadline::parse(text, start)};
        return Terms::from_abi(terms.to_abi()).deadline.left(later);
    };
    CHECK(left("30min") == 20min);
    CHECK(left("22:30") == 80min);
}

TEST_CASE("a deadline's watch warns once a job falls behind, and not while it prepares") {
    const Moment start{WallTime(1000000s), 1h};
    const Terms terms{.size = 1e9, .deadline = Deadline::parse("100s", start)};
    const std::chrono::hours step = GENERATE(0h, -1h, 1h);
    DeadlineWatch watch;
    double done = 0;
    std::vector<int> warned_at;
    for (int second = 0; second <= 110; ++second) {
        const std::chrono::seconds age(second);
        if (watch.look(terms, done,
                       {start.wall + age + (second < 50 ? 0h : step), start.since_boot + age})) {
            warned_at.push_back(second);
        }
        done += second < 10 ? 0 : second < 50 ? 1.2e7 : 1e6;
    }
    CHECK(warned_at == std::vector{51, 100});
}

TEST_CASE("a rule's hours are local, and belong to the day on which they begin") {
    const InZone zone(kCentralEurope);
    const std::string night = "hours = '22:00-06:00', days = ['sat', 'Sunday']";
    const auto [keys, time, holds] = GENERATE_COPY(table<std::string, std::string, bool>({
        {night, "2031-03-29 02:00", false},  // Friday's night
        {night, "2031-03-29 20:59:59", false},
        {night, "2031-03-29 21:00", true},
        {night, "2031-03-30 03:59:59", true},  // it is an hour shorter
        {night, "2031-03-30 04:00", false},
        {night, "2031-03-31 03:00", true},  // Sunday's
        {night, "2031-03-31 21:00", false},
        {"days = 'fri-mon'", "2031-03-31 21:59", true},
        {"days = 'fri-mon'", "2031-03-31 22:00", false},
        {"hours = '9:00 – 24:00'", "2031-03-31 21:59", true},
        {"hours = '9:00 – 24:00'", "2031-03-31 22:00", false},
        {"hours = '00:00-24:00'", "2031-03-31 22:00", true},
        {"hours = '02:00-03:00'", "2031-10-26 00:30", true},
        {"hours = '02:00-03:00'", "2031-10-26 01:30", true},
    }));
    CAPTURE(keys, time);
    const auto rules = parse_policy({"p.toml", fmt::format("rule = [{{ val = 1, {} }}]", keys)});
    CHECK(rules_at(rules, utc(time)).at(0).is_resting == !holds);
}
