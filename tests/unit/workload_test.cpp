// SPDX-License-Identifier: GPL-2.0-or-later
// Workloads in a scenario, their sizes, and the figures of their transfers.
#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "model/transfers.h"
#include "support/programs.h"

using namespace linmimd;
using Catch::Contains;

namespace {

Scenario with_keys(const std::string& flow, const std::string& link = "") {
    return test::scenario_from(
        "duration = '1s'\n[[link]]\nfrom = 'a'\nto = 'b'\nrate = '1gbit'\ndelay = '1ms'\nbuffer = "
        "99\n" +
        link + "\n[[flow]]\nname = 'f'\npath = ['a', 'b']\n" + flow);
}

}  // namespace

TEST_CASE("a workload wants the rate that its load or its pause gives it") {
    const Scenario arriving = with_keys("sizes = 'Web-Search'\nload = 0.6");
    CHECK(arriving.flows[0].maximum.mbps() == Approx(600));
    CHECK(arriving.flows[0].workload->sizes.at(0.1) == 6 * 1460);
    CHECK(arriving.flows[0].workload->sizes.at(0.75) == 1000 * 1460);
    CHECK(arriving.idle_time(arriving.flows[0], 1448e3).count() == Approx(3e-3 + 1514 * 8e-6));

    const Scenario asking = with_keys("size = '1448B'\npause = '8ms'\nconnections = 10");
    CHECK(asking.flows[0].size == 0);
    CHECK(asking.transfers_per_second(asking.flows[0]) == Approx(10 / (10e-3 + 1514 * 8e-8)));
}

TEST_CASE("the mean of a table of sizes is that of its draws") {
    const Sizes sizes = Sizes::named(GENERATE("web-search", "data-mining")).value();
    double sum = 0;
    for (int i = 0; i < 10000; ++i) {
        sum += sizes.at((i + 0.5) / 10000);
    }
    CHECK(sum / 10000 == Approx(sizes.mean()).epsilon(1e-4));
}

TEST_CASE("a user's sizes read the same however they are written") {
    const Sizes sizes = Sizes::parse(
        {"ours.csv",
         GENERATE("1000,0.5\n3000,1\n", "1kB,50%\n3KB,100%", "Size (kB);CDF\n1;0,5\n3;1\n",
                  "share,bytes\n50,1000\n100,3000\n", "1000\t0.5\n\n3000\t1.0")});
    CHECK(sizes.at(0.2) == 1000);
    CHECK(sizes.at(0.75) == 2000);
    CHECK(sizes.mean() == 1500);
}

TEST_CASE("bad sizes, workloads and thresholds are refused with the cause") {
    const auto [text, cause] =
        GENERATE(table<const char*, const char*>({{"", "last share"},
                                                  {"1000,0.5\n2000,0.9", "last share"},
                                                  {"2000,0.5\n1000,1", "may fall"},
                                                  {"1000\n2000", "a row needs"},
                                                  {"1000,-1\n2000,1", "negative"}}));
    CHECK_THROWS_WITH(Sizes::parse({"ours.csv", text}), Contains("ours.csv") && Contains(cause));
    CHECK_THROWS_WITH(with_keys("load = 0.5"), Contains("either size or sizes"));
    CHECK_THROWS_WITH(with_keys("sizes = 'web-search'"), Contains("needs a load or a pause"));
    CHECK_THROWS_WITH(with_keys("size = '1kB'\nload = 60"), Contains("at most 1"));
    CHECK_THROWS_WITH(with_keys("size = '1kB'\nload = 0.1\npause = '1s'"), Contains("not both"));
    CHECK_THROWS_WITH(with_keys("connections = 2"), Contains("needs a pause"));
    CHECK_THROWS_WITH(with_keys("", "ramp = { from = '2MB', to = '1MB' }"),
                      Contains("at least from"));
    CHECK_THROWS_WITH(with_keys("", "step = '1kB'"), Contains("two frames"));
}

TEST_CASE("transfers are grouped by size and by value, and an unfinished one is never quick") {
    const Seconds ms(1e-3);
    const auto groups = group_transfers(
        {{1, 500, 2 * ms, ms}, {1, 1e4, 4 * ms, ms}, {0.5, 2e4, 0 * ms, 3 * ms, false}});
    REQUIRE(groups.size() == 5);
    CHECK(groups[0].count == 3);
    CHECK(groups[0].unfinished == 1);
    CHECK(groups[0].completion_ms.mean == Approx(3));
    CHECK(groups[0].slowdown.p99 == Approx(4));
    CHECK(groups[1].most_bytes == 1e4);
    CHECK(groups[1].slowdown.mean == Approx(3));
    CHECK(groups[2].most_bytes == 1e5);
    CHECK(groups[3].val == 0.5);
    CHECK(groups[3].slowdown.mean == Approx(1));
}
