// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/guarantee.h"

#include <algorithm>
#include <cmath>

#include "plan/solver.h"

namespace linmimd::sim {
namespace {

// The lemma compares with the best fixed rates. These are fixed rates that fit at all times, so
// they are worth no more, and as much if flows and capacities are constant.
double fixed_rate_packets(const Scenario& scenario, const std::vector<PaperFlow>& flows,
                          Seconds round) {
    plan::Problem problem;
    const std::vector<Rate> first = scenario.capacities_at(Seconds(0));
    for (Hop hop = 0; hop < scenario.hop_count(); ++hop) {
        Rate least = first[hop];
        for (const Step& step : scenario.steps(hop)) {
            least = std::min(least, step.rate);
        }
        problem.capacities.push_back(least.bytes_per_second() * round.count() / kFrameBytes);
    }
    for (std::size_t i = 0; i < flows.size(); ++i) {
        problem.demands.push_back({scenario.flows[i].val * flows[i].rounds});
        for (const Hop hop : scenario.flows[i].path) {
            problem.demands.back().uses.push_back({hop});
        }
    }
    return value_of(problem, plan::maximise_throughput(problem));
}

}  // namespace

void add_lemma4(Run& run, const Scenario& scenario, const Settings& settings,
                const std::vector<PaperFlow>& flows, Rate whole_run_value, Seconds round) {
    // The lemma has only congested links lose packets, fixed delays, and flows that want all they
    // can get.
    if (std::ranges::any_of(
            scenario.links,
            [](const Link& link) { return link.loss > 0 || !link.route_changes.empty(); }) ||
        std::ranges::any_of(scenario.flows,
                            [](const Flow& flow) { return flow.maximum > Rate{} || flow.job; })) {
        return;
    }
    const double beta = settings.beta_ppm / 1e6;
    double b = INFINITY;
    double c = INFINITY;
    double start_up = 0;
    for (std::size_t i = 0; i < flows.size(); ++i) {
        const PaperFlow& flow = flows[i];
        const double val = scenario.flows[i].val;
        const double alpha = beta * settings.epsilon_ppm / 1e6 * val;
        const double waiting = (1 + flow.delay) / flow.rounds;
        const double climb =
            std::log(beta * std::max(flow.most_received / flow.first_rate, 1.0) / (beta - alpha));
        b = std::min(b, (beta / alpha - 1) * val);
        c = std::min(
            c, (1 - beta) / (beta * val) * (alpha / (1 + alpha) * (1 - waiting) - waiting * climb));
        start_up += (1 + flow.delay) * flow.first_rate * val / alpha;
    }
    const double packets =
        c > 0 ? b * c * fixed_rate_packets(scenario, flows, round) - start_up : 0;
    run.figures["whole_run_value_mbps"] = whole_run_value.mbps();
    run.figures["lemma4_value_mbps"] =
        Rate::from_bytes(std::max(packets, 0.0) * kPayloadBytes, scenario.duration).mbps();
}

}  // namespace linmimd::sim
