// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/result.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace linmimd {
namespace {

double ratio(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

}  // namespace

Delay summarise_delay(std::vector<double> samples) {
    if (samples.empty()) {
        return {};
    }
    const auto p99 = samples.begin() + std::ssize(samples) * 99 / 100;
    std::ranges::nth_element(samples, p99);
    return {std::reduce(samples.begin(), samples.end()) / static_cast<double>(samples.size()),
            *p99};
}

void add_totals(Run& run) {
    double goodput = 0;
    double squares = 0;
    double sent = 0;
    double retransmitted = 0;
    run.value_mbps = run.optimum_mbps = 0;
    double flows = 0;
    for (const FlowResult& flow : run.flows) {
        if (flow.val == 0 && flow.job.empty()) {
            continue;  // cross traffic
        }
        ++flows;
        run.value_mbps += flow.val * flow.goodput_mbps;
        run.optimum_mbps += flow.val * flow.optimum_mbps;
        goodput += flow.goodput_mbps;
        squares += flow.goodput_mbps * flow.goodput_mbps;
        sent += flow.sent_segments;
        retransmitted += flow.retransmitted_segments;
    }
    run.fraction_of_optimum = ratio(run.value_mbps, run.optimum_mbps);
    run.retransmit_fraction = ratio(retransmitted, sent);
    run.jain_index = ratio(goodput * goodput, squares * flows);
    run.distance_from_due = 0;
    // A job that is due next to nothing is measured against a hundredth of the mean job.
    double due = 0;
    for (const JobResult& job : run.jobs) {
        due += job.due_mbps / static_cast<double>(run.jobs.size());
    }
    for (const JobResult& job : run.jobs) {
        run.distance_from_due = std::max(
            run.distance_from_due,
            ratio(std::abs(job.goodput_mbps - job.due_mbps), std::max(job.due_mbps, due / 100)));
    }
    run.queue_delay_ms = {};
    for (const LinkResult& link : run.links) {
        if (link.queue_delay_ms.mean > run.queue_delay_ms.mean) {
            run.queue_delay_ms = link.queue_delay_ms;
        }
    }
}

}  // namespace linmimd
