// SPDX-License-Identifier: GPL-2.0-or-later
// Other senders beside linmimd.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;

TEST_CASE("Reno and linmimd share a marker, and neither starves", "[fleet]") {
    const Scratch scratch;
    const std::string file = scratch.write("mixed.toml", fmt::format(R"(
        duration = "10s"
        warmup = "4s"
        link = [{{ from = "a", to = "b", rate = "50mbit", delay = "20ms", buffer = 165, queue = "raem" }}]
        flow = [{{ name = "ours", path = ["a", "b"], val = 0.5 }},
                {{ name = "reno", path = ["a", "b"], cc = "reno", count = {} }}])",
                                                                     GENERATE(1, 32)));
    for (const Run& run : lab_runs(file, {"--seeds", "3"})) {
        double classic = 0;
        for (std::size_t i = 1; i < run.flows.size(); ++i) {
            classic += run.flows[i].goodput_mbps;
        }
        CHECK(std::min(classic, run.flows[0].goodput_mbps) > 0.05 * 47.8);
        CHECK(classic + run.flows[0].goodput_mbps > 0.95 * 47.8);
    }
}
