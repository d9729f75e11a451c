// SPDX-License-Identifier: GPL-2.0-or-later
// What linmimd promises with its defaults, on routers that do nothing.
#include "lab/lab.h"
#include "sim/simulation.h"

using namespace linmimd;

namespace {

// Every run also checks what sim foretells of it.
Run predicted_run(const std::string& scenario) {
    Run run = test::lab_run(scenario);
    CHECK(sim::simulate(test::shipped_scenario(scenario), {}).runs.at(0).fraction_of_optimum ==
          Approx(run.fraction_of_optimum).margin(0.05));
    return run;
}

Run steady_run(const std::string& scenario) {
    Run run = predicted_run(scenario);
    CHECK(run.retransmit_fraction <= 0.03);
    return run;
}

}  // namespace

TEST_CASE("the long flow gives way, and lives", "[parking-lot]") {
    const Run run = steady_run("parking-lot");
    CHECK(run.fraction_of_optimum >= 0.98);
    CHECK(run.flows[0].goodput_mbps > 0.05);
}

TEST_CASE("a valuable long flow takes both links", "[weighted-parking-lot]") {
    CHECK(steady_run("weighted-parking-lot").fraction_of_optimum >= 0.90);
}

TEST_CASE("an urgent flow displaces a backup", "[late-arrival]") {
    CHECK(steady_run("late-arrival").fraction_of_optimum >= 0.90);
}

TEST_CASE("equal values share equally", "[equal-values]") {
    CHECK(steady_run("equal-values").jain_index >= 0.9);
}

TEST_CASE("random loss under the bid costs nothing", "[random-loss]") {
    CHECK(steady_run("random-loss").fraction_of_optimum >= 0.95);
}

TEST_CASE("a flow follows its link's capacity", "[capacity-steps]") {
    CHECK(predicted_run("capacity-steps").fraction_of_optimum >= 0.85);
}
