// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "bench/suite.h"
#include "model/result.h"

namespace linmimd::bench {

// Finished runs, one result file each, so that an interrupted benchmark goes on where it stopped.
// A run is filed under its inputs and all the code that it ran, so no other code can reuse it.
class Store {
public:
    // Each engine's kernel is chosen as for linmimd-lab.
    Store(std::filesystem::path folder, const std::map<lab::Engine, std::string>& kernels);

    [[nodiscard]] bool has(const Scenario& scenario, const Sender& sender,
                           std::uint64_t seed) const;
    // The run's figures gain "real_s", the time that it took.
    void measure(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const;
    // One for each seed that has been run.
    [[nodiscard]] std::vector<Run> runs(const Scenario& scenario, const Sender& sender) const;

    [[nodiscard]] const std::string& release(lab::Engine engine) const {
        return guests_.at(engine).release;
    }

private:
    struct Guest {
        std::string kernel;
        std::string release;
        // Digests of what every run uses, and of the two modules.
        std::string lab;
        std::string law;
        std::string marker;
    };

    [[nodiscard]] std::filesystem::path folder_for(const Scenario& scenario,
                                                   const Sender& sender) const;

    std::filesystem::path folder_;
    std::map<lab::Engine, Guest> guests_;
    std::string bpf_law_;  // the digest of the program that carries it
};

}  // namespace linmimd::bench
