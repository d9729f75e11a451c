// SPDX-License-Identifier: GPL-2.0-or-later
// What RAEM and the delay price promise, given only the rate and the round trip.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;

namespace {

// Over the measured time.
double drops(const Run& run) {
    double total = 0;
    for (const LinkResult& link : run.links) {
        total += link.drops;
    }
    return total;
}

void check_lossless(const Run& run, double least_fraction, double most_queue_ms) {
    CHECK(run.fraction_of_optimum >= least_fraction);
    CHECK(run.queue_delay_ms.mean <= most_queue_ms);
    CHECK(run.retransmit_fraction == 0);
    CHECK(drops(run) == 0);
}

}  // namespace

// Each marker and scenario takes one turn here; `make bench` runs every pairing.
TEST_CASE("many Reno flows fill the link with little queue", "[raem-many-flows]") {
    check_lossless(test::lab_run("many-flows", {"--cc", "reno", "--queue", "raem"}), 0.97, 3);
}

TEST_CASE("linmimd finds the optimum through RAEM", "[raem-parking-lot]") {
    check_lossless(test::lab_run("weighted-parking-lot", {"--queue", "raem-bpf"}), 0.95, 2);
}

TEST_CASE("linmimd finds the optimum by the delay price", "[delay-parking-lot]") {
    check_lossless(test::lab_run("parking-lot", {"--set", "delay_target_us=5000"}), 0.97, 6);
}

TEST_CASE("every queue can be set up and can follow a step", "[queues]") {
    const test::Scratch scratch;
    std::string scenario = "duration = '3s'\nwarmup = '2s'\n";
    for (const std::string& queue : queue_kinds()) {
        scenario += fmt::format(R"(
            [[link]]
            from = "a"
            to = "{0}"
            queue = "{0}"
            rate = "2mbit"
            delay = "10ms"
            buffer = 20
            steps = [{{ at = "1s", rate = "4mbit" }}]
            [[flow]]
            name = "{0}"
            path = ["a", "{0}"])",
                                queue);
    }
    const Run run = test::lab_runs(scratch.write("all.toml", scenario), {"--cc", "cubic"}).at(0);
    for (const FlowResult& flow : run.flows) {
        CAPTURE(flow.name);
        CHECK(flow.goodput_mbps > 0.7 * flow.optimum_mbps);
        CHECK(flow.goodput_mbps < 1.2 * flow.optimum_mbps);
    }
}
