// SPDX-License-Identifier: GPL-2.0-or-later
// What RAEM and the delay price promise, given only the rate and the round trip.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;

namespace {

void check_lossless(const Summary& summary, double least_fraction, double most_queue_ms) {
    test::check_at_least(summary.fraction_of_optimum, least_fraction, least_fraction - 0.02);
    CHECK(summary.queue_delay_mean_ms.max <= most_queue_ms);
    CHECK(summary.retransmit_fraction.max == 0);
}

}  // namespace

// Each marker and scenario takes one turn here; `make bench` runs every pairing.
TEST_CASE("many Reno flows fill the link with little queue", "[priced]") {
    check_lossless(test::over_seeds("many-flows", {"--cc", "reno", "--queue", "raem"}), 0.97, 3);
}

TEST_CASE("linmimd finds the optimum through RAEM", "[priced]") {
    check_lossless(test::over_seeds("weighted-parking-lot", {"--queue", "raem-bpf"}), 0.95, 2);
}

TEST_CASE("and so it does on fast links, through a RED that is set to be the price too",
          "[priced]") {
    check_lossless(test::over_seeds("wan-200m", {"--queue", "raem"}), 0.98, 2);
    test::check_at_least(
        test::over_seeds("wan-200m", {"--queue", "red", "--set", "delay_target_us=0"})
            .fraction_of_optimum,
        0.92, 0.85);
}

TEST_CASE("64 equal flows share evenly through RAEM", "[priced]") {
    test::check_at_least(test::over_seeds("ties-64", {"--queue", "raem"}).jain_index, 0.9, 0.87);
}

TEST_CASE("a queue that builds quickly is not taken for delayed ACKs", "[priced]") {
    const test::Scratch scratch;
    const std::string file = scratch.write("deep.toml", R"(
        duration = "2s"
        warmup = "0s"
        link = [{ from = "a", to = "b", rate = "10mbit", delay = "10ms", buffer = 200, queue = "raem" }]
        flow = [{ name = "f", path = ["a", "b"] }])");
    for (const Run& run : test::lab_runs(file, {"--seeds", "3"})) {
        CHECK(run.retransmit_fraction == 0);
        CHECK(run.fraction_of_optimum > 0.85);
    }
}

TEST_CASE("linmimd finds the optimum by the delay price", "[priced]") {
    check_lossless(test::over_seeds("parking-lot", {"--set", "delay_target_us=5000"}), 0.97, 6);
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
