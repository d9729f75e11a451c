// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "sim/simulation.h"

namespace linmimd::sim {

// The total value that each setup would carry, in Mbit/s of goodput.
struct Forecast {
    struct Outcome {
        Setup setup;
        double value_mbps = 0;
        double fraction_of_optimum = 0;  // may be kNoFigure
    };
    std::vector<Outcome> outcomes;
    double optimum_mbps = 0;
    Seconds sketched{};  // the time that was simulated, if the scenario was too large to follow
};

// It takes seconds, whatever the scenario. A large one is sketched: all its flows run at once, for
// a limited time, in coarse steps. Throws InputError, also if even that would take too long, or
// if value alone does not judge the scenario. The greatest value of a plan, if known, spares a
// sketch from finding it again.
Forecast forecast(Scenario scenario, const std::vector<Setup>& setups,
                  std::optional<double> planned = {});

}  // namespace linmimd::sim
