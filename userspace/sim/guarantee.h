// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/result.h"
#include "model/scenario.h"
#include "sim/settings.h"

namespace linmimd::sim {

// A flow in the terms of Garg and Young. Times are in rounds, and rates in packets a round.
struct PaperFlow {
    double rounds;         // |T|
    double delay;          // τ
    double first_rate;     // f₀
    double most_received;  // U
};

// Records the mean value over the whole run, and beside it the least that their Lemma 4 guarantees
// for the bare law with perfectly fair loss. There is one PaperFlow for each of the scenario's.
void add_lemma4(Run& run, const Scenario& scenario, const Settings& settings,
                const std::vector<PaperFlow>& flows, Rate whole_run_value, Seconds round);

}  // namespace linmimd::sim
