// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>

#include "model/raem_options.h"

namespace linmimd::sim {

// What --set can change in a simulation.
struct Settings {
    // Throws InputError.
    static Settings parse(const std::map<std::string, std::string>& given);
    // Every setting but RAEM's, and those of RAEM's that were given.
    [[nodiscard]] std::map<std::string, std::string> describe() const;

    // The module's.
    double epsilon_ppm;
    double beta_ppm;
    double delay_target_us;
    double bare = 0;

    double aimd_alpha = 1;
    double aimd_beta = 0.5;
    // 0: whatever suits the adversary.
    double alg_g = 0;
    double alg_b = 0.5;

    std::vector<RaemChange> raem{};
};

}  // namespace linmimd::sim
