// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/simulation.h"

#include <algorithm>
#include <cmath>

#include "model/input_error.h"
#include "model/starts.h"
#include "plan/optimum.h"
#include "sim/models.h"
#include "sim/recorder.h"

namespace linmimd::sim {
namespace {

// Over all flows' series, which would otherwise fill the memory.
constexpr double kMostPoints = 1e6;

// Its rounds are the scenario's intervals.
Arena arena_of(const Scenario& scenario, double range) {
    if (scenario.links.size() != 1 || scenario.flows.size() != 1 || scenario.flows[0].is_udp()) {
        throw InputError("an adversary needs a scenario of one flow on one link");
    }
    const double round_s = scenario.interval().count();
    const double most = scenario.links[0].rate.bytes_per_second() * round_s / kFrameBytes;
    return {most / range, most, static_cast<long>(scenario.interval_count()), round_s};
}

Game game_of(const Scenario& scenario, const Simulation& simulation, const std::string& cc) {
    return worst_game(simulation.adversary.value(),
                      arena_of(scenario, simulation.adversary.value().range), cc,
                      Settings::parse(simulation.parameters), simulation.seed);
}

Scenario with_steps(Scenario scenario, const Game& game) {
    Link& link = scenario.links[0];
    link.steps.clear();
    link.rate = game.capacities.empty()
                    ? link.rate
                    : Rate::from_bytes(game.capacities[0] * kFrameBytes, scenario.interval());
    link.traced = false;
    for (std::size_t i = 1; i < game.capacities.size(); ++i) {
        if (game.capacities[i] != game.capacities[i - 1]) {
            const Rate rate =
                Rate::from_bytes(game.capacities[i] * kFrameBytes, scenario.interval());
            link.steps.push_back({i * scenario.interval(), std::max(rate, Rate{1e3})});
        }
    }
    return scenario;
}

Run run_game(Scenario scenario, const Simulation& simulation, const std::string& cc) {
    // The ratio is strict: it counts from the first round.
    scenario.warmup = {};
    const Game game = game_of(scenario, simulation, cc);
    scenario.duration = game.gains.size() * scenario.interval();
    scenario.spacing = scenario.interval();
    scenario.flows[0] = {.name = scenario.flows[0].name,
                         .path = scenario.flows[0].path,
                         .stop = scenario.duration,
                         .cc = cc};
    scenario.jobs.clear();
    scenario = with_steps(scenario, game);
    Recorder recorder(scenario, scenario.interval());
    for (const double gain : game.gains) {
        recorder.flows()[0].delivered += gain;
        recorder.note_link(0, 0, 0);
        recorder.end_step();
    }
    recorder.flows()[0].lost = game.sent - recorder.flows()[0].delivered;
    Run run = recorder.finish();
    plan::Optimum(scenario).score(run);
    run.figures["competitive_ratio"] = game.ratio();
    run.kernel = "an adversary's link";
    return run;
}

// For the models that have none.
void withhold_queues(Run& run) {
    run.queue_delay_ms = {kNoFigure, kNoFigure};
    for (LinkResult& link : run.links) {
        link.queue_delay_ms = run.queue_delay_ms;
        link.series_queue_delay_ms.clear();
    }
}

Run run_model(const Scenario& scenario, const Simulation& simulation, const Settings& settings) {
    Run run = simulation.paper ? simulate_paper(scenario, settings)
                               : simulate_network(scenario, settings, simulation.seed);
    run.kernel = simulation.paper ? "the paper's model" : "the fluid model";
    return run;
}

}  // namespace

void require_modelled(const Scenario& scenario) {
    scenario.require_plain_flows();
    if (std::ranges::any_of(scenario.links,
                            [](const Link& link) { return link.jitter > Seconds(0); })) {
        throw InputError("sim has no model of a link's jitter; use run");
    }
    if (!scenario.clocks.empty()) {
        throw InputError("sim has no model of a node's clock; use run");
    }
}

// Each distinct start costs the optimum a solution, and a model can tell only steps apart.
Scenario with_model_starts(const Scenario& scenario, std::uint64_t seed) {
    return with_drawn_starts(scenario, seed, longest_step(scenario));
}

Results simulate(Scenario scenario, const Simulation& simulation) {
    std::vector<Setup> setups;
    for (const std::string& cc : simulation.ccs) {
        for (const std::string& queue :
             simulation.queues.empty() ? std::vector<std::string>{""} : simulation.queues) {
            setups.emplace_back(cc, queue);
        }
    }
    return simulate_each(std::move(scenario), simulation, setups);
}

Results simulate_each(Scenario scenario, const Simulation& simulation,
                      const std::vector<Setup>& setups) {
    require_modelled(scenario);
    const bool is_fluid = !simulation.paper && !simulation.adversary;
    if (!is_fluid && std::ranges::any_of(scenario.links, [](const Link& link) {
            return !link.route_changes.empty();
        })) {
        throw InputError("only the fluid model has a delay in a link's steps");
    }
    if (!is_fluid && !std::ranges::all_of(scenario.jobs, &JobSpec::is_simple)) {
        throw InputError("only the fluid model has jobs and weights");
    }
    const Settings settings = Settings::parse(simulation.parameters);
    scenario = with_model_starts(scenario, simulation.seed);
    const double points = std::max(
        kMostPoints / static_cast<double>(scenario.flows.size() + scenario.links.size()), 1.0);
    if (static_cast<double>(scenario.interval_count()) > points) {
        scenario.spacing = scenario.duration / std::ceil(points);
    }
    std::optional<plan::Optimum> optimum;
    Results results{scenario.name,
                    scenario.duration.count(),
                    simulation.adversary ? 0 : scenario.warmup.count(),
                    {}};
    for (const auto& [cc, queue] : setups) {
        const Scenario settled = scenario.with(cc, queue);
        Run run = simulation.adversary ? run_game(settled, simulation, cc)
                                       : run_model(settled, simulation, settings);
        if (!simulation.adversary) {
            (optimum ? *optimum : optimum.emplace(scenario)).score(run);
        }
        if (!is_fluid) {
            withhold_queues(run);
        }
        run.engine = "sim";
        run.cc = cc;
        run.queue = settled.queue_names();
        run.seed = simulation.seed;
        run.parameters = settings.describe();
        results.runs.push_back(std::move(run));
    }
    return results;
}

Scenario with_adversary_steps(Scenario scenario, const Simulation& simulation) {
    const Game game = game_of(scenario, simulation, simulation.ccs.at(0));
    return with_steps(std::move(scenario), game);
}

}  // namespace linmimd::sim
