// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/optimum.h"

#include <algorithm>
#include <map>

#include "model/notices.h"

namespace linmimd::plan {
namespace {

// The part of the window from `start` to `end` that lies between `from` and `to`.
double overlap(Seconds from, Seconds to, Seconds start, Seconds end) {
    return std::max(0.0, (std::min(to, end) - std::max(from, start)) / (end - start));
}

double goodput_of(Rate rate) {
    return rate.mbps() * kPayloadBytes / kFrameBytes;
}

double most_of(const Flow& flow) {
    return flow.maximum > Rate{} ? goodput_of(flow.maximum) : INFINITY;
}

}  // namespace

// Each flow's optimal goodput in Mbit/s at one moment.
std::vector<double> Optimum::goodputs_at(Seconds time) {
    std::ranges::transform(scenario_.capacities_at(time), problem_.capacities.begin(), goodput_of);
    const auto has_data = [&](std::size_t i) {
        const Flow& flow = scenario_.flows[i];
        return flow.active_at(time) && (flow.size == 0 || flow.size - shares_[i].bytes > 0.5);
    };
    for (std::size_t j = 0; j < alike_.size(); ++j) {
        problem_.demands[j].maximum = 0;
        for (const std::size_t i : alike_[j]) {
            problem_.demands[j].maximum += has_data(i) ? most_of(scenario_.flows[i]) : 0;
        }
    }
    std::vector<double> left = solver_->solve(problem_).rates;
    std::vector<double> goodputs(scenario_.flows.size());
    for (std::size_t j = 0; j < alike_.size(); ++j) {
        auto waiting = static_cast<double>(std::ranges::count_if(alike_[j], has_data));
        for (const std::size_t i : alike_[j]) {
            if (has_data(i)) {
                left[j] -= goodputs[i] =
                    std::clamp(left[j] / waiting--, 0.0, most_of(scenario_.flows[i]));
            }
        }
    }
    return goodputs;
}

Optimum::Optimum(const Scenario& scenario)
    : scenario_(scenario),
      shares_(scenario.flows.size(), {0, std::vector<double>(scenario.interval_count())}),
      problem_{std::vector<double>(scenario.hop_count()), {}} {
    std::map<std::pair<std::vector<Hop>, double>, std::vector<std::size_t>> kinds;
    for (std::size_t i = 0; i < scenario.flows.size(); ++i) {
        if (!scenario.flows[i].is_udp()) {
            kinds[{scenario.flows[i].path, scenario.flows[i].val}].push_back(i);
        }
    }
    for (auto& [kind, members] : kinds) {
        Demand& demand = problem_.demands.emplace_back(Demand{kind.second});
        for (const Hop hop : kind.first) {
            demand.uses.push_back({hop});
        }
        std::ranges::sort(members, {}, [&](std::size_t i) { return most_of(scenario.flows[i]); });
        alike_.push_back(std::move(members));
    }
    solver_ = Solver::suited_to(problem_);
    const std::vector<Seconds> times = scenario.times_of_change();
    for (auto from = times.begin(), to = std::next(from); to != times.end(); ++from, ++to) {
        for (Seconds now = *from; now < *to;) {
            note_progress("the optimum", now / scenario.duration);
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
