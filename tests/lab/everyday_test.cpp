// SPDX-License-Identifier: GPL-2.0-or-later
// What a host needs of its default TCP, with offloads and delayed ACKs. `make bench` runs every
// pairing of these with the two markers.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

Run shipped_run(const std::string& name, const std::string& queue,
                const std::string& cc = "linmimd") {
    return lab_runs(scenario_path(name), {"--real-hosts", "--queue", queue, "--cc", cc}).at(0);
}

// Gives the runs of linmimd and of CUBIC.
std::vector<Run> beside_cubic(const std::string& scenario) {
    const Scratch scratch;
    return lab_runs(scratch.write("everyday.toml", scenario),
                    {"--real-hosts", "--cc", "linmimd,cubic"});
}

double mean_ms(const Run& run) {
    return run.transfers.at(0).completion_ms.mean;
}

double smaller_part(const Run& run) {
    const auto [least, most] = std::minmax(run.flows[0].goodput_mbps, run.flows[1].goodput_mbps);
    return least / (least + most);
}

}  // namespace

TEST_CASE("equal values tie, whatever their round trips", "[everyday]") {
    CHECK(smaller_part(shipped_run("tie", "raem")) > 0.45);
    CHECK(smaller_part(shipped_run("far-near-tie", "raem-bpf")) > 0.3);
}

TEST_CASE("a newcomer is as quick as with CUBIC", "[everyday]") {
    const double cubic = mean_ms(shipped_run("newcomer", "fifo", "cubic"));
    CHECK(mean_ms(shipped_run("newcomer", "raem")) < cubic);
    CHECK(mean_ms(shipped_run("newcomer", "fifo")) < 1.25 * cubic);
}

TEST_CASE("a backup gives way to CUBIC", "[everyday]") {
    CHECK(shipped_run("backup-beside-cubic", "raem-bpf").flows[1].goodput_mbps > 0.9 * 956);
}

TEST_CASE("values sort at any scale and over many links", "[everyday]") {
    const auto [name, queue, least] =
        GENERATE(table<std::string, std::string, double>({{"small-values", "raem", 0.97},
                                                          {"small-values", "raem-bpf", 0.97},
                                                          {"six-hops", "raem", 0.97}}));
    CAPTURE(name, queue);
    CHECK(shipped_run(name, queue).fraction_of_optimum > least);
}

TEST_CASE("and through a switch's step, where its marks are set to be the price", "[everyday]") {
    const auto runs = lab_runs(scenario_path("campus-1g"),
                               {"--real-hosts", "--queue", "step", "--set", "delay_target_us=0"});
    CHECK(runs.at(0).fraction_of_optimum > 0.95);
}

// How soon the dear flow climbs back after their start is a matter of chance. CUBIC gets 0.3.
TEST_CASE("and in a crowd", "[everyday]") {
    check_at_least(
        over_seeds("cheap-crowd", {"--real-hosts", "--queue", "raem"}).fraction_of_optimum, 0.6,
        0.5);
}

TEST_CASE("a crowd that connects at one instant leaves the dear flow its link", "[everyday]") {
    const Scratch scratch;
    const std::string file = scratch.write("at-once.toml", R"(
        duration = "6s"
        warmup = "3s"
        link = [{ from = "a", to = "b", rate = "200mbit", delay = "5ms", buffer = 166 }]
        flow = [{ name = "dear", path = ["a", "b"], spread = "0s" },
                { name = "cheap", path = ["a", "b"], val = 0.3, count = 300, spread = "0s" }])");
    CHECK(lab_runs(file, {"--real-hosts", "--queue", "raem"}).at(0).fraction_of_optimum > 0.92);
}

TEST_CASE("small bursts keep replies quick, and fill a shallow buffer's link", "[everyday]") {
    CHECK(shipped_run("replies", "raem-bpf").transfers.at(0).slowdown.mean < 1.25);
    const Scratch scratch;
    const std::string file = scratch.write("shallow.toml", R"(
        duration = "8s"
        warmup = "6s"
        link = [{ from = "a", to = "b", rate = "1gbit", delay = "10ms", buffer = 33 }]
        flow = [{ name = "dear", path = ["a", "b"] }, { name = "cheap", path = ["a", "b"], val = 0.25 }])");
    CHECK(lab_runs(file, {"--real-hosts", "--queue", "raem-bpf"}).at(0).fraction_of_optimum > 0.9);
}

TEST_CASE("a buffer that is shorter than a GSO packet can be filled", "[everyday]") {
    CHECK(beside_cubic(R"(
        duration = "4s"
        warmup = "3s"
        link = [{ from = "a", to = "b", rate = "1gbit", delay = "10ms", buffer = 33, queue = "raem" }]
        flow = [{ name = "bulk", path = ["a", "b"] }])")[0]
              .fraction_of_optimum > 0.8);
}

TEST_CASE("small replies beside bulk are as quick as with CUBIC", "[everyday]") {
    const auto runs = beside_cubic(R"(
        duration = "2s"
        warmup = "1s"
        link = [{ from = "a", to = "b", rate = "100mbit", delay = "250us", buffer = 100, queue = "raem" }]
        flow = [{ name = "bulk", path = ["a", "b"] },
                { name = "replies", path = ["a", "b"], size = "8kB", pause = "10ms" }])");
    CHECK(mean_ms(runs[0]) < 1.5 * mean_ms(runs[1]));
}

TEST_CASE("a reply that fits the first window is not held back on an idle path", "[everyday]") {
    const auto runs = beside_cubic(R"(
        duration = "6s"
        warmup = "1s"
        link = [{ from = "a", to = "b", rate = "1gbit", delay = "20ms", buffer = 3000 }]
        flow = [{ name = "replies", path = ["a", "b"], size = "12kB", pause = "1s" }])");
    CHECK(mean_ms(runs[0]) < 1.02 * mean_ms(runs[1]));
}

TEST_CASE("many replies at once pass a marker or a step with no timeout", "[everyday]") {
    const Run run = shipped_run("incast", GENERATE("raem", "step"));
    CHECK(run.transfers.at(0).slowdown.mean < 1.6);
    CHECK(run.transfers[0].completion_ms.p99 < 100);
}

TEST_CASE("connections open promptly through a step that a bulk flow keeps busy", "[everyday]") {
    // The bulk flow's host opens some of them, and accepts the others.
    const std::string path = GENERATE(R"("a", "b")", R"("b", "a")");
    const auto runs = beside_cubic(fmt::format(R"(
        duration = "8s"
        warmup = "0s"
        link = [{{ from = "a", to = "b", rate = "20mbit", delay = "5ms", buffer = 200, step = "15kB" }}]
        flow = [{{ name = "bulk", path = ["a", "b"] }},
                {{ name = "knock", path = [{}], size = "1kB", start = "2s", count = 40, every = "73ms" }}])",
                                               path));
    CHECK(runs[0].transfers.at(0).unfinished == 0);
    CHECK(runs[0].transfers[0].completion_ms.p99 < 200);
}

TEST_CASE("web search's transfers are no slower than with DCTCP", "[everyday]") {
    const Run ours = shipped_run("web-search", "raem");
    const Run peer = shipped_run("web-search", "step", "dctcp");
    CHECK(ours.transfers.at(0).slowdown.mean < peer.transfers.at(0).slowdown.mean);
    CHECK(ours.retransmit_fraction < 1e-4);
}
