// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "model/units.h"

namespace linmimd::topology {

// A network, and perhaps what is asked of it. At most one link joins any two nodes.
struct Map {
    struct Link {
        std::size_t from = 0;
        std::size_t to = 0;
        Rate rate;
        Seconds delay{};
        double weight = 0;  // for routing; 0: the delay
    };
    struct Demand {
        std::size_t from = 0;
        std::size_t to = 0;
        Rate rate;  // 0: as much as it can get
        double val = 1;
        std::string name{};
    };

    std::string name;
    std::vector<std::string> nodes;  // all different
    std::vector<Link> links;
    std::vector<std::string> assumptions;  // for the user, a sentence each
    std::vector<Demand> demands{};
    bool seeded = false;  // made at random
};

}  // namespace linmimd::topology
