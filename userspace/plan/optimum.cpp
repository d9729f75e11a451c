// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/optimum.h"

#include <algorithm>
#include <array>
#include <map>

#include "model/notices.h"
#include "model/totals.h"
#include "plan/formulation.h"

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

// Its path and value, and its job or else its own terms.
using Kind = std::tuple<std::vector<Hop>, double, std::optional<std::size_t>, std::array<Rate, 3>>;

Kind kind_of(const Scenario& scenario, const Flow& flow) {
    if (!flow.job || !scenario.jobs[*flow.job].of_one_flow) {
        return {flow.path, flow.val, flow.job, {}};
    }
    const JobSpec& own = scenario.jobs[*flow.job];
    return {flow.path, flow.val, std::nullopt, {own.minimum, own.weight, flow.maximum}};
}

}  // namespace

// Each flow's optimal goodput in Mbit/s at one moment.
std::vector<double> Optimum::goodputs_at(Seconds time) {
    std::ranges::transform(scenario_.capacities_at(time), problem_.capacities.begin(), goodput_of);
    const auto has_data = [&](std::size_t i) {
        const Flow& flow = scenario_.flows[i];
        return flow.active_at(time) && (flow.size == 0 || flow.size - shares_[i].bytes > 0.5);
    };
    problem_.jobs.clear();
    std::map<std::size_t, std::size_t> numbers;
    for (std::size_t j = 0; j < alike_.size(); ++j) {
        Demand& demand = problem_.demands[j];
        demand.maximum = 0;
        for (const std::size_t i : alike_[j]) {
            demand.maximum += has_data(i) ? most_of(scenario_.flows[i]) : 0;
        }
        if (const auto job = scenario_.flows[alike_[j].front()].job) {
            // Flows that each have the same terms are one job with the sum of them.
            const JobSpec& spec = scenario_.jobs[*job];
            const auto copies = spec.of_one_flow ? std::ranges::count_if(alike_[j], has_data) : 1;
            give_terms(problem_, demand, spec, static_cast<double>(copies),
                       numbers.try_emplace(*job, Job::kNone).first->second);
        }
    }
    fit_guarantees(problem_);
    if (!solver_) {
        solver_ = Solver::suited_to(problem_);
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
    std::map<Kind, std::vector<std::size_t>> kinds;
    for (std::size_t i = 0; i < scenario.flows.size(); ++i) {
        if (!scenario.flows[i].is_udp()) {
            kinds[kind_of(scenario, scenario.flows[i])].push_back(i);
        }
    }
    for (auto& [kind, members] : kinds) {
        Demand& demand = problem_.demands.emplace_back(Demand{std::get<1>(kind)});
        for (const Hop hop : std::get<0>(kind)) {
            demand.uses.push_back({hop});
        }
        std::ranges::sort(members, {}, [&](std::size_t i) { return most_of(scenario.flows[i]); });
        alike_.push_back(std::move(members));
    }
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
    run.jobs.clear();
    for (const JobSpec& job : scenario_.jobs) {
        run.jobs.push_back({job.name, job.minimum.mbps(), job.maximum.mbps(), job.weight.mbps()});
    }
    for (std::size_t i = 0; i < shares_.size(); ++i) {
        const Flow& flow = scenario_.flows[i];
        FlowResult& result = run.flows.at(i);
        result.name = flow.name;
        result.val = flow.val;
        result.path = scenario_.node_names(flow);
        result.start_s = flow.start.count();
        // A workload's bytes are a matter of chance, and cross traffic heeds no allocation.
        const bool has_optimum = !flow.workload && !flow.is_udp();
        result.optimum_mbps = has_optimum ? shares_[i].mbps : kNoFigure;
        result.optimum_series_mbps = has_optimum ? shares_[i].series_mbps : std::vector<double>();
        if (flow.job) {
            JobResult& job = run.jobs[*flow.job];
            result.job = job.name;
            job.goodput_mbps += result.goodput_mbps;
            job.due_mbps += result.optimum_mbps;
        }
    }
    add_totals(run, scenario_);
}

}  // namespace linmimd::plan
