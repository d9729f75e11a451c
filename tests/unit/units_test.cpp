// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/units.h"

#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"

using namespace linmimd;
using Catch::Contains;

TEST_CASE("rates and times read as tc spells them") {
    for (const char* text :
         {"20mbit", "20 Mbit", "20MBIT", " 0.02Gbit ", "2.5mbps", "20\u00a0mbit", "2e7bit"}) {
        CHECK(parse_rate(text).mbps() == Approx(20));
    }
    CHECK(parse_rate("1kibit").bits_per_second == 1024);
    for (const char* text : {"10ms", "10 MS", "0.01s", "10000us", "10msec", "10000\u00b5s"}) {
        CHECK(parse_time(text).count() == Approx(0.01));
    }
    CHECK(parse_rate(format_rate({1234567})).bits_per_second == Approx(1234567));
    CHECK(format_time(Seconds(0.0005)) == "500us");
}

TEST_CASE("a bad quantity is refused with its cause") {
    CHECK_THROWS_WITH(parse_rate("20"), Contains("no unit"));
    CHECK_THROWS_WITH(parse_rate("20ms"), Contains("unknown unit"));
    CHECK_THROWS_WITH(parse_rate("1,5mbit"), Contains("unknown unit"));
    CHECK_THROWS_WITH(parse_rate("0mbit"), Contains("out of range"));
    CHECK_THROWS_WITH(parse_time("-1s"), Contains("negative"));
    for (const char* text : {"", "nans", "infs", "1e999s"}) {
        CHECK_THROWS_AS(parse_time(text), InputError);
    }
    CHECK_THROWS_AS(parse_integer("12x", 0, 100), InputError);
    CHECK_THROWS_AS(val_to_ppm(0), InputError);
}

TEST_CASE("text for a terminal has no control characters") {
    CHECK(printable("a\033[2J\n\u00e9\xff") == "a\\x1b[2J\\x0a\u00e9\\xff");
    CHECK(printable("\u009b") == "\\xc2\\x9b");
}

TEST_CASE("a rate in bps keeps tc's meaning, and earns a warning with both readings") {
    std::string warnings;
    linmimd::on_warning([&](const std::string& message) { warnings += message; });
    const double bits = linmimd::parse_rate("100mbit").mbps();
    const std::string after_bits = warnings;
    const double bytes = linmimd::parse_rate("100Mbps").mbps();
    linmimd::on_warning({});
    CHECK((bits == 100 && bytes == 800));
    CHECK(after_bits.empty());
    CHECK_THAT(warnings, Catch::Contains("800mbit") && Catch::Contains("100mbit"));
}
