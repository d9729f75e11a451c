// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/optimum.h"

#include <algorithm>
#include <map>

#include "plan/linear_program.h"

namespace linmimd::plan {
namespace {

// The part of the window from `start` to `end` that lies between `from` and `to`.
double overlap(Seconds from, Seconds to, Seconds start, Seconds end) {
    return std::max(0.0, (std::min(to, end) - std::max(from, start)) / (end - start));
}

}  // namespace

// Each flow's optimal goodput in Mbit/s at one moment.
std::vector<double> Optimum::goodputs_at(Seconds time) const {
    const Scenario& scenario = scenario_;
    Problem problem;
    for (const Rate capacity : scenario.capacities_at(time)) {
        problem.capacities.push_back(capacity.mbps() * kPayloadBytes / kFrameBytes);
    }
    std::map<std::pair<std::vector<Hop>, double>, std::vector<std::size_t>> alike;
    for (std::size_t i = 0; i < scenario.flows.size(); ++i) {
        const Flow& flow = scenario.flows[i];
        if (flow.active_at(time) && !flow.is_udp() &&
            (flow.size == 0 || flow.size - shares_[i].bytes > 0.5)) {
            alike[{flow.path, flow.val}].push_back(i);
        }
    }
    for (const auto& [kind, members] : alike) {
        Demand& demand = problem.demands.emplace_back();
        demand.val = kind.second;
        for (const Hop hop : kind.first) {
            demand.uses.push_back({hop});
        }
    }
    const Allocation allocation = maximise_throughput(problem);
    std::vector<double> goodputs(scenario.flows.size());
    auto rate = allocation.rates.begin();
    for (const auto& [kind, members] : alike) {
        for (const std::size_t member : members) {
            goodputs[member] = *rate / static_cast<double>(members.size());
        }
        ++rate;
    }
    return goodputs;
}

Optimum::Optimum(const Scenario& scenario)
    : scenario_(scenario),
      shares_(scenario.flows.size(), {0, std::vector<double>(scenario.interval_count())}) {
    const std::vector<Seconds> times = scenario.times_of_change();
    for (auto from = times.begin(), to = std::next(from); to != times.end(); ++from, ++to) {
        for (Seconds now = *from; now < *to;) {
            now = add_stretch(now, *to);
        }
    }
}

Seconds Optimum::add_stretch(Seconds from, Seconds to) {
    const std::vector<double> goodputs = goodputs_at(from);
    const auto speed = [&](std::size_t flow) {
        return Rate::from_mbps(goodputs[flow]).bytes_per_second();
    };
    for (std::size_t flow = 0; flow < shares_.size(); ++flow) {
        if (const double size = scenario_.flows[flow].size; size > 0 && goodputs[flow] > 0) {
            to = std::min(
                to, from + Seconds(std::max((size - shares_[flow].bytes) / speed(flow), 1e-9)));
        }
    }
    const double measured = overlap(from, to, scenario_.warmup, scenario_.duration);
    const Seconds interval = scenario_.interval();
    for (std::size_t flow = 0; flow < shares_.size(); ++flow) {
        Share& share = shares_[flow];
        share.bytes += speed(flow) * (to - from).count();
        share.mbps += goodputs[flow] * measured;
        for (auto point = static_cast<std::size_t>(from / interval);
             point < share.series_mbps.size() && point * interval < to; ++point) {
            share.series_mbps[point] +=
                goodputs[flow] * overlap(from, to, point * interval, (point + 1) * interval);
        }
    }
    return to;
}

void Optimum::score(Run& run) const {
    run.interval_s = scenario_.interval().count();
    for (std::size_t i = 0; i < shares_.size(); ++i) {
        const Flow& flow = scenario_.flows[i];
        FlowResult& result = run.flows.at(i);
        result.name = flow.name;
        result.val = flow.val;
        result.path = scenario_.node_names(flow);
        result.optimum_mbps = shares_[i].mbps;
        result.optimum_series_mbps = shares_[i].series_mbps;
    }
    add_totals(run);
}

}  // namespace linmimd::plan
