// SPDX-License-Identifier: GPL-2.0-or-later
// What the agent last heard of this host's teams, for anyone to read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace linmimd::host {

struct TeamStatus {
    struct Team {
        std::string name{};
        std::vector<std::uint32_t> jobs{};  // of this host
        std::size_t members = 0;
        std::size_t silent = 0;
        std::size_t garbled = 0;
        double out_bytes_per_second = 0;
        double in_bytes_per_second = 0;
    };

    static TeamStatus load();
    // With no teams there is no file.
    void save() const;
    // A sentence for each thing that is amiss.
    [[nodiscard]] std::vector<std::string> troubles() const;

    double time = 0;      // seconds since 1970
    std::string fault{};  // why the store is of no use; empty if it is
    std::vector<Team> teams{};
};

}  // namespace linmimd::host
