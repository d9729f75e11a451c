// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/unmet.h"

#include <algorithm>

namespace linmimd::plan {
namespace {

// Less than this part of a rate is a solver's rounding.
constexpr double kNoPart = 1e-4;
// A bit a second.
constexpr double kNoRate = 1e-6;

}  // namespace

double missing_of(const Plan::Flow& flow) {
    return flow.rate < (1 - kNoPart) * flow.wanted ? flow.wanted - flow.rate : 0;
}

Unmet::Unmet(const Plan& plan) {
    for (const Plan::Flow& flow : plan.flows) {
        const bool gets_nothing = flow.rate < kNoRate;
        demand += flow.wanted;
        missing += missing_of(flow);
        carried += flow.rate;
        unlimited += flow.wanted == 0 ? 1 : 0;
        starved += gets_nothing ? 1 : 0;
        if (gets_nothing || missing_of(flow) > 0) {
            flows.push_back(&flow);
        }
    }
    std::ranges::stable_sort(flows, std::greater(),
                             [](const Plan::Flow* flow) { return missing_of(*flow); });
}

}  // namespace linmimd::plan
