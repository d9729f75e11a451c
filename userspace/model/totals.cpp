// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/totals.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

namespace linmimd {
namespace {

// How far a job may be from a term, or a flow from running throughout, and still count as on it.
constexpr double kLeeway = 0.1;

double ratio(double part, double whole) {
    return whole > 0 ? part / whole : kNoFigure;
}

bool is_cross_traffic(const FlowResult& flow) {
    return flow.val == 0 && flow.job.empty();
}

// Whether no run within the jobs' terms could carry more value than the optimum, and a worse run
// would carry less.
bool is_judged_by_value(const Run& run, const Scenario& scenario) {
    bool has_endless = false;
    for (std::size_t i = 0; i < run.flows.size(); ++i) {
        const Flow& flow = scenario.flows[i];
        // The later that such a transfer ends, the more of it counts.
        const bool spans_warmup = flow.size > 0 && flow.start < scenario.warmup &&
                                  run.flows[i].goodput_mbps + run.flows[i].optimum_mbps > 0;
        if (flow.workload || spans_warmup) {
            return false;
        }
        has_endless = has_endless || (flow.val > 0 && flow.size == 0);
    }
    return has_endless &&
           std::ranges::none_of(run.jobs, [](const JobResult& job) { return job.weight_mbps > 0; });
}

bool breaks_terms(const JobResult& job) {
    return job.goodput_mbps < (1 - kLeeway) * std::min(job.min_mbps, job.due_mbps) ||
           (job.max_mbps > 0 && job.goodput_mbps > (1 + kLeeway) * job.max_mbps);
}

// Whether several flows want all that they can get, throughout and on the same terms.
bool are_rivals(const Scenario& scenario) {
    const Seconds measured = scenario.duration - scenario.warmup;
    std::set<std::tuple<std::optional<std::size_t>, Rate, Rate>> terms;
    int flows = 0;
    for (const Flow& flow : scenario.flows) {
        if (flow.is_udp()) {
            continue;
        }
        if (flow.size > 0 || flow.maximum > Rate{} ||
            flow.stop - std::max(flow.start, scenario.warmup) < (1 - kLeeway) * measured) {
            return false;
        }
        const JobSpec job = flow.job ? scenario.jobs[*flow.job] : JobSpec();
        terms.emplace(job.of_one_flow ? std::nullopt : flow.job, job.minimum, job.weight);
        ++flows;
    }
    return flows > 1 && terms.size() == 1;
}

double distance_from_due(const std::vector<JobResult>& jobs) {
    double mean = 0;
    for (const JobResult& job : jobs) {
        mean += job.due_mbps / static_cast<double>(jobs.size());
    }
    if (!(mean > 0)) {
        return kNoFigure;
    }
    double furthest = 0;
    // A job that is due next to nothing is measured against a hundredth of the mean job.
    for (const JobResult& job : jobs) {
        furthest = std::max(furthest, std::abs(job.goodput_mbps - job.due_mbps) /
                                          std::max(job.due_mbps, mean / 100));
    }
    return furthest;
}

}  // namespace

double jain_index(const std::vector<FlowResult>& flows) {
    double sum = 0;
    double squares = 0;
    double count = 0;
    for (const FlowResult& flow : flows) {
        if (!is_cross_traffic(flow)) {
            sum += flow.goodput_mbps;
            squares += flow.goodput_mbps * flow.goodput_mbps;
            ++count;
        }
    }
    return ratio(sum * sum, squares * count);
}

void add_totals(Run& run, const Scenario& scenario) {
    double value = 0;
    double optimum = 0;
    double sent = 0;
    double retransmitted = 0;
    for (const FlowResult& flow : run.flows) {
        if (!is_cross_traffic(flow)) {
            value += flow.val * flow.goodput_mbps;
            optimum += flow.val * flow.optimum_mbps;
            sent += flow.sent_segments;
            retransmitted += flow.retransmitted_segments;
        }
    }
    const bool has_values =
        std::ranges::any_of(run.flows, [](const FlowResult& flow) { return flow.val > 0; });
    run.value_mbps = has_values ? value : kNoFigure;
    run.optimum_mbps = is_judged_by_value(run, scenario) ? optimum : kNoFigure;
    run.fraction_of_optimum =
        std::ranges::any_of(run.jobs, breaks_terms) ? kNoFigure : ratio(value, run.optimum_mbps);
    run.retransmit_fraction = ratio(retransmitted, sent);
    run.jain_index = are_rivals(scenario) ? jain_index(run.flows) : kNoFigure;
    run.distance_from_due = distance_from_due(run.jobs);
    run.queue_delay_ms = {};
    for (const LinkResult& link : run.links) {
        if (link.queue_delay_ms.mean > run.queue_delay_ms.mean) {
            run.queue_delay_ms = link.queue_delay_ms;
        }
    }
}

}  // namespace linmimd
