// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "support/programs.h"

using namespace linmimd;
using Catch::Contains;
using test::scenario_from;

namespace {

const std::string kClean = R"(duration = "10s"
warmup = "2s"
[[link]]
from = "a"
to = "b"
rate = "20mbit"
delay = "10ms"
buffer = 33
steps = [{ at = "4s", rate = "5mbit" }]
[[link]]
from = "c"
to = "b"
rate = "1gbit"
delay = "500us"
buffer = 10
[[flow]]
name = "backup"
path = ["a", "b", "c"]
val = 0.5
count = 2
)";

std::string with(std::string text, const std::string& from, const std::string& to) {
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
        text.replace(at, from.size(), to);
    }
    return text;
}

std::string widened(const std::string& ascii, std::size_t width, bool big_endian) {
    std::string wide;
    for (const char c : ascii) {
        const std::string zeros(width - 1, '\0');
        wide += big_endian ? zeros + c : c + zeros;
    }
    return wide;
}

}  // namespace

TEST_CASE("a scenario reads the same however it was saved") {
    const std::string crlf = with(kClean, "\n", "\r\n");
    const Scenario scenario = scenario_from(GENERATE_COPY(
        as<std::string>(), kClean, crlf, with(kClean, "\n", "\r"), "\xef\xbb\xbf" + crlf,
        "\xff\xfe" + widened(crlf, 2, false), "\xfe\xff" + widened(kClean, 2, true),
        widened(kClean, 2, false), widened(kClean, 4, true), with(kClean, "20mbit", "20 MBit")));
    REQUIRE(scenario.flows.size() == 2);
    const Flow& flow = scenario.flows[1];
    CHECK(scenario.name == "test");
    CHECK(flow.name == "backup.2");
    CHECK(flow.val == 0.5);
    CHECK(flow.path == std::vector<Hop>{0, 3});
    CHECK(scenario.round_trip(flow).count() == Approx(0.021));
    CHECK(scenario.rate_at(0, Seconds(3.9)).mbps() == 20);
    CHECK(scenario.rate_at(1, Seconds(4)).mbps() == 5);
}

TEST_CASE("a bad scenario is refused with file, line and cause") {
    const auto [from, to, message] = GENERATE(table<std::string, std::string, std::string>({
        {"buffer = 33", "bufer = 33", ":8: link: unknown key 'bufer'"},
        {"buffer = 33\n", "", ":3: link: the key 'buffer' is missing"},
        {R"("b", "c"])", R"("b", "x"])", ":18: path: unknown node 'x'"},
        {R"("b", "c"])", R"("c"])", ":18: path: no link joins 'a' and 'c'"},
        {R"("b", "c"])", R"("b", "a"])", ":18: path: visits 'a' twice"},
        {"val = 0.5", "val = 1.5", ":19: val: 1.5 is out of range"},
        {"val = 0.5", "val = nan", ":19: val: must be a number"},
        {R"("20mbit")", "20", ":6: rate: '20' has no unit"},
        {R"("10ms")", R"("10")", ":7: delay: '10' has no unit"},
        {R"("2s")", R"("10s")", ":2: warmup: must be shorter"},
        {R"(from = "c")", R"(from = "a")", ":10: link: 'a' and 'b' are joined already"},
        {"count = 2", "count = 99999999", ":20: count: must be a whole number"},
        {"count = 2", "count = ", ":20: "},
        {"buffer = 10", "buffer = 10\njitter = '2s'", ":16: jitter: must be at most 1s"},
        {"buffer = 10", "buffer = 10\njitter = 2", ":16: jitter: '2' has no unit"},
        {"buffer = 10", "buffer = 10\nmanaged = 'no'", ":16: managed: must be true or false"},
        {R"(, rate = "5mbit")", "", ":9: steps: a step needs a rate, a delay or both"},
        {R"(rate = "5mbit")", "delay = '11s'", ":9: delay: must be at most 10s"},
        {R"("5mbit" })", "'5mbit' }, { at = '3s', delay = '1ms' }",
         ":9: steps: each step must come later"},
        {"count = 2", "spread = '11s'", ":20: spread: a flow could start too late"},
        {"count = 2", "count = 2\nevery = '6s'\nspread = '5s'", ":22: spread: a flow could start"},
        {"count = 2", "spread = '-1s'", ":20: spread: '-1s' is negative"},
        {"count = 2", "[[node]]\nname = 'x'\nclock = '1s'", ":21: name: unknown node 'x'"},
        {"count = 2", "[[node]]\nname = 'a'\nclock = '-1'", ":22: clock: '1' has no unit"},
        {"count = 2", "[[node]]\nname = 'a'\nclock = '0s'\n[[node]]\nname = 'a'\nclock = '1s'",
         ":24: name: two nodes are named 'a'"},
        {"backup",
         "b\xe4"
         "ckup",
         ":17: this is not UTF-8"},
        {"val = 0.5", "val = " + std::string(100000, '['), ":19: nested more than 16"},
        {"val = 0.5", with(std::string(100000, '.'), ".", "a.") + "a = 1",
         ":19: nested more than 16"},
    }));
    CHECK_THROWS_WITH(scenario_from(with(kClean, from, to)), Contains("test.toml" + message));
}

TEST_CASE("a backlog drains through a change of rate") {
    // 0.1 s at 20 Mbit/s, and the other megabit at 5.
    CHECK(scenario_from(kClean).drain_time(0, Seconds(3.9), 3e6 / 8).count() == Approx(0.3));
}

TEST_CASE("bad input ends the lab with status 2 and nothing on standard output") {
    static const test::Scratch scratch;
    const std::string good = scratch.write("good.toml", kClean);
    const auto [arguments, message] = GENERATE_COPY(table<sys::Argv, std::string>({
        {{good + ".absent"}, "No such file"},
        {{"/dev/zero"}, "larger than the limit"},
        {{good, "--queue", "lifo"}, "unknown queue 'lifo'"},
        {{good, "--cc", "a b"}, "not the name of a congestion control"},
        {{good, "--set", "bare"}, "NAME=VALUE"},
        {{good, "--kernel", good}, "not an x86 Linux kernel"},
        {{good, "--frobnicate"}, "--frobnicate"},
    }));
    sys::Argv argv{test::built("linmimd-lab"), "run", "--json"};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    const sys::Finished finished = sys::run(argv);
    CHECK(finished.status == 2);
    CHECK(finished.out.empty());
    CHECK_THAT(finished.err, Contains(message));
}
