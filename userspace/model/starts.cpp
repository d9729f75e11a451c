// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/starts.h"

#include <algorithm>
#include <cmath>

#include "model/draw.h"

namespace linmimd {

Scenario with_drawn_starts(Scenario scenario, std::uint64_t seed, Seconds grain) {
    // A sequence gives other numbers than the plain seed, from which the lab draws too.
    std::seed_seq words{seed};
    std::mt19937_64 random(words);
    for (Flow& flow : scenario.flows) {
        const Seconds wait = draw_fraction(random) * flow.spread.value_or(Seconds(0));
        flow.start += grain > Seconds(0) ? std::floor(wait / grain) * grain : wait;
        flow.spread = Seconds(0);
    }
    return scenario;
}

Scenario with_lab_starts(Scenario scenario, std::uint64_t seed) {
    for (Flow& flow : scenario.flows) {
        flow.spread = flow.spread.value_or(
            std::min(scenario.round_trip(flow, flow.start), (flow.stop - flow.start) / 10));
    }
    return with_drawn_starts(std::move(scenario), seed);
}

}  // namespace linmimd
