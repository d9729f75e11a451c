// SPDX-License-Identifier: GPL-2.0-or-later
// What the defaults promise where the bottleneck is someone else's, and so is much of the traffic.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using test::check_at_least;

namespace {

constexpr double kLinkMbps = 200 * 1448.0 / 1514;

Summary unmarked(const std::string& name, sys::Argv options = {}) {
    options.emplace_back("--real-hosts");
    return test::over_seeds("no-marker/" + name, options);
}

// One link of 200 Mbit/s and 20 ms, with more keys, and these flows.
Summary on_link(const std::string& keys, const std::string& flows) {
    const test::Scratch scratch;
    const std::string file = scratch.write("link.toml", fmt::format(R"(
        duration = "30s"
        warmup = "15s"
        link = [{{ from = "a", to = "b", delay = "10ms", buffer = 330, {} }}]
        flow = [{}])",
                                                                    keys, flows));
    return summarise(test::lab_runs(file, {"--real-hosts", "--seeds", "3"})).at(0);
}

void check_quiet(const Summary& summary) {
    CHECK(summary.retransmit_fraction.median <= 0.002);
    CHECK(summary.queue_delay_mean_ms.median <= 5);
}

}  // namespace

TEST_CASE("a backup gives way to CUBIC and BBR", "[no-marker]") {
    // Each with the share of the link that the rival has by itself.
    const auto [name, queue, alone] =
        GENERATE(table<std::string, std::string, double>({{"backup-shallow", "fifo", 0.925},
                                                          {"backup-deep", "fifo", 1},
                                                          {"backup-late", "fifo", 1},
                                                          {"backup-beside-bbr", "fifo", 0.975},
                                                          {"backup-usual", "red", 0.935},
                                                          {"backup-usual", "step", 0.97}}));
    CAPTURE(name, queue);
    const double mbps = alone * kLinkMbps;
    check_at_least(unmarked(name, {"--queue", queue}).goodput_mbps.back(), 0.97 * mbps,
                   0.92 * mbps);
}

TEST_CASE("behind a policer a backup takes less than a CUBIC one", "[no-marker]") {
    CHECK(unmarked("policed").goodput_mbps[0].max <
          unmarked("policed", {"--cc", "cubic"}).goodput_mbps[0].min);
}

TEST_CASE("a flow of value 1 and CUBIC each keep a fair part", "[no-marker]") {
    const auto [name, queue] = GENERATE(table<std::string, std::string>(
        {{"equal-shallow", "fifo"}, {"equal-deep", "fifo"}, {"equal-usual", "ramp"}}));
    CAPTURE(name, queue);
    for (const Spread& mbps : unmarked(name, {"--queue", queue}).goodput_mbps) {
        check_at_least(mbps, 0.3 * kLinkMbps, 0.25 * kLinkMbps);
    }
}

TEST_CASE("and so they do behind a policer", "[no-marker]") {
    for (const Spread& mbps : on_link(R"(rate = "1gbit", police = "200mbit")",
                                      R"({ name = "ours", path = ["a", "b"] },
                    { name = "user", path = ["a", "b"], cc = "cubic", start = "3s" })")
                                  .goodput_mbps) {
        check_at_least(mbps, 0.27 * kLinkMbps, 0.22 * kLinkMbps);
    }
}

TEST_CASE("values sort flows, with a short queue and no loss", "[no-marker]") {
    const std::string name = GENERATE("six-hops", "lot-shallow", "cubic-leaves");
    CAPTURE(name);
    const Summary summary = unmarked(name);
    check_at_least(summary.fraction_of_optimum, 0.97, 0.92);
    check_quiet(summary);
}

TEST_CASE("equal values share evenly, near or far", "[no-marker]") {
    const Summary summary = test::over_seeds("far-near-tie", {"--real-hosts"});
    CHECK(summary.jain_index.min >= 0.917);  // 35 : 65
    check_quiet(summary);
}

TEST_CASE("weights and a guarantee hold, beside CUBIC too", "[no-marker]") {
    CHECK(unmarked(GENERATE("weights", "guarantee-beside-cubic")).distance_from_due.max <= 0.1);
}

TEST_CASE("neither jitter nor a longer route starves a cheap flow", "[no-marker]") {
    const std::string keys = GENERATE(R"(jitter = "2ms")", R"(jitter = "5ms")",
                                      R"(steps = [{ at = "3s", delay = "25ms" }])");
    CAPTURE(keys);
    check_at_least(on_link(R"(rate = "200mbit", )" + keys,
                           R"({ name = "backup", path = ["a", "b"], val = 0.1 })")
                       .fraction_of_optimum,
                   0.9, 0.85);
}

TEST_CASE("a cheap flow finds its way up through the jitter of a radio", "[no-marker]") {
    const std::string jitter = GENERATE("10ms", "30ms");
    CAPTURE(jitter);
    CHECK(on_link(R"(rate = "20mbit", jitter = ")" + jitter + '"',
                  R"({ name = "backup", path = ["a", "b"], val = 0.1 })")
              .fraction_of_optimum.min > 0.5);
}

// The two clocks' difference is arbitrary, and in some seeds it looks like a queue on the way back.
TEST_CASE("a flow beside a stream of UDP loses nothing, whatever its peer's clock", "[no-marker]") {
    const test::Scratch scratch;
    const std::string file = scratch.write("stream.toml", R"(
        duration = "10s"
        warmup = "2s"
        ipv6 = true
        offloads = true
        link = [{ from = "a", to = "b", rate = "4mbit", delay = "5ms", buffer = 10 }]
        flow = [{ name = "bulk", path = ["a", "b"] }, { name = "stream", path = ["a", "b"], udp = "2mbit" }])");
    CHECK(summarise(test::lab_runs(file, {"--seeds", "8"})).at(0).retransmit_fraction.max < 0.03);
}

TEST_CASE("the paper's law alone does not lock the dear flow out", "[no-marker]") {
    const test::Scratch scratch;
    const std::string file = scratch.write("lot.toml", R"(
        duration = "100s"
        warmup = "60s"
        link = [{ from = "a", to = "b", rate = "20mbit", delay = "10ms", buffer = 33 },
                { from = "b", to = "c", rate = "20mbit", delay = "10ms", buffer = 33 }]
        flow = [{ name = "long", path = ["a", "b", "c"] },
                { name = "left", path = ["a", "b"], val = 0.25 },
                { name = "right", path = ["b", "c"], val = 0.25 }])");
    const auto runs = test::lab_runs(file, {"--set", "bare=1", "--seeds", "10", "--real-hosts"});
    CHECK(summarise(runs).at(0).fraction_of_optimum.min >= 0.95);
}

TEST_CASE("through a marker, CUBIC keeps its link beside a backup", "[no-marker]") {
    const double alone = on_link(R"(rate = "200mbit", queue = "raem")",
                                 R"({ name = "user", path = ["a", "b"], cc = "cubic" })")
                             .goodput_mbps[0]
                             .median;
    check_at_least(unmarked("backup-usual", {"--queue", "raem"}).goodput_mbps.back(), 0.97 * alone,
                   0.92 * alone);
}
