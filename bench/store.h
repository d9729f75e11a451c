// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "bench/suite.h"
#include "model/result.h"

namespace linmimd::bench {

// Finished runs, one result file each, so that an interrupted benchmark goes on where it stopped.
// A run is filed under all that it depends on, the modules' source included where it uses them.
class Store {
public:
    Store(std::filesystem::path folder, std::string kernel);

    [[nodiscard]] bool has(const Scenario& scenario, const Sender& sender,
                           std::uint64_t seed) const;
    void measure(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const;
    // One for each seed that has been run.
    [[nodiscard]] std::vector<Run> runs(const Scenario& scenario, const Sender& sender) const;

    // The guest instructions that a packet costs with each queue or marker, measured on first use.
    [[nodiscard]] std::map<std::string, double> packet_costs() const;
    [[nodiscard]] const std::string& release() const { return release_; }

private:
    [[nodiscard]] std::filesystem::path folder_for(const Scenario& scenario,
                                                   const Sender& sender) const;

    std::filesystem::path folder_;
    std::string kernel_;
    std::string release_;
    std::string law_version_;
    std::string marker_version_;
};

}  // namespace linmimd::bench
