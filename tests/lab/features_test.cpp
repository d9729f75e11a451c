// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/lab.h"
#include "sys/files.h"

using namespace linmimd;

TEST_CASE("traces, policers, reordering, sizes and cross traffic do what they say", "[features]") {
    const test::Scratch scratch;
    scratch.write("slow.trace", "6\n");  // 2 Mbit/s
    const std::string scenario = scratch.write("all.toml", R"(
        duration = "10s"
        warmup = "2s"
        ipv6 = true
        offloads = true
        link = [
          { from = "a", to = "traced", rate = "9mbit", delay = "5ms", buffer = 10, trace = "slow.trace" },
          { from = "a", to = "policed", rate = "9mbit", delay = "5ms", buffer = 10, police = "2mbit" },
          { from = "a", to = "reordered", rate = "2mbit", delay = "20ms", buffer = 10, reorder = 0.1 },
          { from = "a", to = "crossed", rate = "4mbit", delay = "5ms", buffer = 10 },
          { from = "a", to = "capped", rate = "9mbit", delay = "5ms", buffer = 10, police = "2mbit" },
          { from = "a", to = "idle", rate = "8mbit", delay = "50ms", buffer = 10 }]
        flow = [
          { name = "traced", path = ["a", "traced"] },
          { name = "policed", path = ["a", "policed"] },
          { name = "reordered", path = ["a", "reordered"] },
          { name = "crossed", path = ["a", "crossed"] },
          { name = "</script><b>", path = ["a", "crossed"], udp = "2mbit" },
          { name = "short", path = ["a", "idle"], size = "5kB", start = "2s", count = 2, every = "1s" },
          { name = "capped", path = ["a", "capped"], udp = "4mbit" }])");
    const Run run = test::lab_runs(scenario, {"--html", scratch.path("page.html")}).at(0);
    CHECK(run.flows.back().goodput_mbps == Approx(1.9).epsilon(0.1));
    for (std::size_t i = 0; i < 5; ++i) {
        CAPTURE(run.flows[i].name);
        CHECK(run.flows[i].goodput_mbps == Approx(1.9).epsilon(0.15));
        CHECK((i < 4 ? run.flows[i].optimum_mbps == Approx(1.92).epsilon(0.02)
                     : !is_figure(run.flows[i].optimum_mbps)));
    }
    // A handshake, half a round trip, and 5 ms on the wire.
    CHECK(run.flows[6].completion_s == Approx(0.155).margin(0.01));
    CHECK(run.flows[6].goodput_mbps == Approx(run.flows[6].optimum_mbps));
    CHECK_THAT(sys::read_file(scratch.path("page.html")),
               Catch::Contains("\\u003c/script>") && !Catch::Contains("</script><b>"));
}
