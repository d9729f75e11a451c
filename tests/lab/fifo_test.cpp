// SPDX-License-Identifier: GPL-2.0-or-later
// What linmimd promises with its defaults, on routers that do nothing.
#include "lab/lab.h"
#include "sim/simulation.h"

using namespace linmimd;
using test::check_at_least;

namespace {

// Every result also checks what sim foretells of it.
Summary predicted(const std::string& scenario) {
    Summary summary = test::over_seeds(scenario);
    CHECK(sim::simulate(test::shipped_scenario(scenario), {}).runs.at(0).fraction_of_optimum ==
          Approx(summary.fraction_of_optimum.median).margin(0.05));
    return summary;
}

Summary steady(const std::string& scenario) {
    Summary summary = predicted(scenario);
    CHECK(summary.retransmit_fraction.max <= 0.03);
    return summary;
}

}  // namespace

TEST_CASE("the long flow gives way, and lives", "[fifo]") {
    const Summary summary = steady("parking-lot");
    check_at_least(summary.fraction_of_optimum, 0.98, 0.98);
    CHECK(summary.goodput_mbps[0].min > 0.05);
}

TEST_CASE("a valuable long flow takes both links", "[fifo]") {
    check_at_least(steady("weighted-parking-lot").fraction_of_optimum, 0.93, 0.90);
}

TEST_CASE("an urgent flow displaces a backup", "[fifo]") {
    check_at_least(steady("late-arrival").fraction_of_optimum, 0.95, 0.90);
}

TEST_CASE("equal values share equally", "[fifo]") {
    check_at_least(steady("equal-values").jain_index, 0.9, 0.85);
}

TEST_CASE("random loss under the bid costs nothing", "[fifo]") {
    check_at_least(steady("random-loss").fraction_of_optimum, 0.98, 0.95);
}

TEST_CASE("a flow follows its link's capacity", "[fifo]") {
    check_at_least(predicted("capacity-steps").fraction_of_optimum, 0.95, 0.85);
}
