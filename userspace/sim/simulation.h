// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "model/result.h"
#include "model/scenario.h"
#include "sim/adversary.h"

namespace linmimd::sim {

struct Simulation {
    std::vector<std::string> ccs{"linmimd"};
    std::vector<std::string> queues{};  // none: as the scenario has them
    std::map<std::string, std::string> parameters{};
    std::uint64_t seed = 1;
    bool paper = false;  // the model
    std::optional<Adversary> adversary{};
};

// Throws InputError if the scenario has what no model can show.
void require_modelled(const Scenario& scenario);
// The scenario with the starts that a simulation draws for it.
Scenario with_model_starts(const Scenario& scenario, std::uint64_t seed);

// One scored run for each pair of cc and queue. Throws InputError.
Results simulate(Scenario scenario, const Simulation& simulation);

// The same for just these pairs.
using Setup = std::pair<std::string, std::string>;
Results simulate_each(Scenario scenario, const Simulation& simulation,
                      const std::vector<Setup>& setups);

// The scenario of one flow on one link, with steps that replay the adversary's worst game against
// the first cc.
Scenario with_adversary_steps(Scenario scenario, const Simulation& simulation);

}  // namespace linmimd::sim
