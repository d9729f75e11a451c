// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/result.h"
#include "model/scenario.h"
#include "sim/settings.h"

// Each model takes a scenario in which every flow's cc is settled, and gives a run that is yet to
// be scored.
namespace linmimd::sim {

// The module's shortest round.
constexpr Seconds kShortestRound{0.001};

// Windows, queues and fair loss, with any sender. It is meant to predict the VM.
Run simulate_network(const Scenario& scenario, const Settings& settings, std::uint64_t seed,
                     Seconds coarse_step = {});
// The step that it takes by itself. With a coarse one, shorter round trips are made up to it.
Seconds longest_step(const Scenario& scenario);

// The model of Garg and Young: fixed delays, no queues, fair loss, and the bare law.
Run simulate_paper(const Scenario& scenario, const Settings& settings);

}  // namespace linmimd::sim
