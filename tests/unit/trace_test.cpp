// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/trace.h"

#include <catch2/catch.hpp>

using namespace linmimd;

TEST_CASE("a trace repeats, and its gaps stay gaps") {
    const std::vector<Step> steps = parse_trace({"t", "0\n50\n100\n\n300\n"}, Seconds(0.6));
    const double packet = kFrameBytes * 8 / 0.1;
    REQUIRE(steps.size() == 5);
    CHECK(steps[0].rate.bits_per_second == Approx(3 * packet));
    CHECK(steps[1].rate.bits_per_second < packet / 10);
    CHECK(steps[2].rate.bits_per_second == Approx(2 * packet));  // the end, and the next turn's 0
    CHECK(steps[3].at.count() == Approx(0.4));
}

TEST_CASE("a bad trace is refused with its line") {
    CHECK_THROWS_WITH(parse_trace({"t", "5\n4\n"}, Seconds(1)), Catch::StartsWith("t:2:"));
    CHECK_THROWS_WITH(parse_trace({"t", "0\n"}, Seconds(1)),
                      Catch::Contains("at least a millisecond"));
}
