// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/forecast.h"

#include <algorithm>
#include <future>

#include "model/input_error.h"
#include "plan/optimum.h"
#include "sim/models.h"

namespace linmimd::sim {
namespace {

// Of one run: steps, times the flows, hops and links that each visits.
constexpr double kMostWork = 3e8;
// RAEM looks this often in a round trip.
constexpr double kStepsInRound = 8;
// Flows need so many to find their shares.
constexpr double kLeastRounds = 200;
constexpr double kMostRounds = 5000;

double work_of_a_step(const Scenario& scenario) {
    constexpr double kHopsForFlow = 4;
    constexpr double kHopsForLink = 8;
    double work = kHopsForLink * static_cast<double>(scenario.loaded_hops().size());
    for (const Flow& flow : scenario.flows) {
        work += kHopsForFlow + static_cast<double>(flow.path.size());
    }
    return work;
}

Seconds median_round_trip(const Scenario& scenario) {
    std::vector<Seconds> all;
    all.reserve(scenario.flows.size());
    for (const Flow& flow : scenario.flows) {
        all.push_back(scenario.round_trip(flow));
    }
    std::ranges::sort(all);
    return std::max(all[all.size() / 2], kShortestRound);
}

// What a plan is made for.
Scenario all_at_once(Scenario scenario, Seconds duration) {
    for (std::size_t i = 0; i < scenario.links.size(); ++i) {
        Link& link = scenario.links[i];
        link.rate = link.traced ? scenario.mean_rate(2 * i) : link.rate;
        link.traced = false;
        link.steps.clear();
        link.route_changes.clear();
    }
    for (Flow& flow : scenario.flows) {
        flow.start = {};
        flow.stop = duration;
        flow.size = 0;
    }
    scenario.duration = duration;
    scenario.spacing = scenario.warmup = duration / 2;
    return scenario;
}

// The optimum is found again at each change, which is about as dear as this many steps.
bool is_quick_to_follow(const Scenario& scenario, double most_steps) {
    constexpr double kStepsForChange = 100;
    const auto changes = static_cast<double>(
        scenario.times_of_change().size() +
        std::ranges::count_if(scenario.flows, [](const Flow& flow) { return flow.size > 0; }));
    return scenario.duration / longest_step(scenario.with("linmimd", "raem")) +
               changes * kStepsForChange <=
           most_steps;
}

Forecast follow(const Scenario& scenario, const std::vector<Setup>& setups) {
    Forecast made;
    for (const Run& run : simulate_each(scenario, {}, setups).runs) {
        made.outcomes.push_back(
            {setups[made.outcomes.size()], run.value_mbps, run.fraction_of_optimum});
        made.optimum_mbps = run.optimum_mbps;
    }
    return made;
}

Forecast sketch_of(const Scenario& scenario, const std::vector<Setup>& setups, double most_steps,
                   std::optional<double> planned) {
    if (most_steps < kLeastRounds * kStepsInRound) {
        throw InputError("the scenario is too large to simulate in seconds; use sim");
    }
    Forecast made;
    const Seconds step = median_round_trip(scenario) / kStepsInRound;
    made.sketched =
        std::min(scenario.duration, step * std::min(most_steps, kMostRounds * kStepsInRound));
    const Scenario sketch = all_at_once(scenario, made.sketched);
    std::vector<std::future<Run>> runs;
    runs.reserve(setups.size());
    for (const Setup& setup : setups) {
        runs.push_back(std::async(std::launch::async, [&] {
            return simulate_network(sketch.with(setup.first, setup.second), Settings::parse({}),
                                    Simulation().seed, step);
        }));
    }
    const auto optimum = planned ? nullptr : std::make_unique<plan::Optimum>(sketch);
    for (std::size_t i = 0; i < setups.size(); ++i) {
        Run run = runs[i].get();
        Forecast::Outcome& outcome = made.outcomes.emplace_back(Forecast::Outcome{setups[i]});
        for (std::size_t flow = 0; flow < run.flows.size(); ++flow) {
            outcome.value_mbps += sketch.flows[flow].val * run.flows[flow].goodput_mbps;
        }
        if (optimum) {
            optimum->score(run);
        }
        made.optimum_mbps = planned ? *planned * kPayloadBytes / kFrameBytes : run.optimum_mbps;
        outcome.fraction_of_optimum =
            planned ? outcome.value_mbps / made.optimum_mbps : run.fraction_of_optimum;
    }
    return made;
}

}  // namespace

Forecast forecast(Scenario scenario, const std::vector<Setup>& setups,
                  std::optional<double> planned) {
    require_modelled(scenario);
    // As in the plan, each is then a flow that wants its mean rate.
    for (Flow& flow : scenario.flows) {
        flow.workload.reset();
    }
    const double most_steps = kMostWork / work_of_a_step(scenario);
    Forecast made = is_quick_to_follow(with_model_starts(scenario, Simulation().seed), most_steps)
                        ? follow(scenario, setups)
                        : sketch_of(scenario, setups, most_steps, planned);
    if (!(made.optimum_mbps > 0)) {
        throw InputError("value alone does not judge weights, or the times of transfers");
    }
    return made;
}

}  // namespace linmimd::sim
