// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <algorithm>
#include <functional>
#include <set>
#include <vector>

#include "model/scenario.h"

namespace linmimd::lab {

// The classes of strict priority: one for each value, the dearest first. Of more values than there
// are classes, neighbours share one. Without a prio queue, all is in the first.
class PriorityClasses {
public:
    static constexpr int kMost = 8;
    // A class is the top three bits of the DSCP.
    static constexpr unsigned kShift = 5;

    explicit PriorityClasses(const Scenario& scenario) {
        std::set<double, std::greater<>> vals;
        for (const Flow& flow : scenario.flows) {
            if (!flow.is_udp()) {
                vals.insert(flow.val);
            }
        }
        if (std::ranges::count(scenario.links, "prio", &Link::queue) > 0) {
            vals_.assign(vals.begin(), vals.end());
        }
    }

    [[nodiscard]] int count() const { return std::min<int>(kMost, std::ssize(vals_)); }
    [[nodiscard]] int traffic_class(double val) const {
        const auto rank = std::ranges::find(vals_, val) - vals_.begin();
        return vals_.empty() ? 0 : static_cast<int>(rank * count() / std::ssize(vals_)) << kShift;
    }

private:
    std::vector<double> vals_;
};

}  // namespace linmimd::lab
