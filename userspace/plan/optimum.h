// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/result.h"
#include "model/scenario.h"
#include "plan/solver.h"

namespace linmimd::plan {

// The best that any allocation could do in a scenario, within its jobs' terms, solved for each
// stretch of constant capacities and flows. Flows with the same path, value and job get equal
// parts, as far as they want them; other ties fall as the solver leaves them.
class Optimum {
public:
    explicit Optimum(const Scenario& scenario);

    // Completes a measured run: names, paths, optimal rates and totals.
    void score(Run& run) const;

private:
    struct Share {
        double mbps = 0;
        std::vector<double> series_mbps;
        double bytes = 0;  // so far
    };

    // Returns the time that it reached, which is sooner than `to` if a flow ran out of data.
    Seconds add_stretch(Seconds from, Seconds to);
    std::vector<double> goodputs_at(Seconds time);

    const Scenario& scenario_;
    std::vector<Share> shares_;  // one for each flow
    Problem problem_;
    std::vector<std::vector<std::size_t>> alike_;  // each demand's flows, the most modest first
    std::unique_ptr<Solver> solver_;
};

}  // namespace linmimd::plan
