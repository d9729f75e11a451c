// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "lab/vm.h"
#include "model/result.h"
#include "model/scenario.h"

namespace linmimd::lab {

struct Experiment {
    std::vector<std::string> ccs{"linmimd"};
    std::vector<std::string> queues;  // none: as the scenario has them
    // Those of linmimd, and as CC.NAME those of another congestion control.
    std::map<std::string, std::string> parameters;
    std::string kernel;  // as for GuestKernel::find()
    Machine machine;
    std::optional<Engine> engine{};
    Sender sender = Sender::kModule;
    unsigned seeds = 1;  // from the machine's on
    unsigned jobs = 1;   // guests at a time
};

// Runs the scenario in a fresh guest for each cc, queue and seed, and scores it. `progress` gets
// a line of status, from one thread at a time.
Results run_experiment(const Scenario& scenario, const Experiment& experiment,
                       const std::function<void(const std::string&)>& progress);

}  // namespace linmimd::lab
