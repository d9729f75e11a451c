// SPDX-License-Identifier: GPL-2.0-or-later
// Values where a plain FIFO on a router is not the bottleneck, at each speed.
#include "lab/lab.h"

using namespace linmimd;

TEST_CASE("the dearer flow takes the sender's own interface, whatever its queue", "[bottlenecks]") {
    const auto [scenario, queue] = GENERATE(table<const char*, const char*>(
        {{"own-link", "fifo"}, {"own-link-1g", "fq"}, {"own-link-10g", "fq_codel"}}));
    CAPTURE(scenario);
    const Summary summary = test::over_seeds(scenario, {"--queue", queue});
    test::check_at_least(summary.fraction_of_optimum, 0.95, 0.9);
    CHECK(summary.retransmit_fraction.max == 0);
}

TEST_CASE("values hold through per-flow queues with the marker in front", "[bottlenecks]") {
    const char* queue = GENERATE("raem-fq_codel", "raem-fq", "raem-cake");
    CAPTURE(queue);
    test::check_at_least(
        test::over_seeds("weighted-parking-lot", {"--queue", queue}).fraction_of_optimum, 0.97,
        0.95);
}

TEST_CASE("random loss does not keep a flow from filling a link that marks", "[bottlenecks]") {
    test::check_at_least(test::over_seeds("random-loss", {"--queue", "raem"}).fraction_of_optimum,
                         0.98, 0.97);
}
