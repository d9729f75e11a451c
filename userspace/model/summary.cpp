// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/summary.h"

#include <algorithm>
#include <array>
#include <functional>
#include <tuple>

namespace linmimd {
namespace {

using Group = std::vector<const Run*>;

auto settings(const Run& run) {
    return std::tuple(
        std::tie(run.cc, run.queue, run.engine, run.kernel, run.sender, run.parameters),
        run.flows.size(), run.jobs.size());
}

std::vector<TransferSummary> transfers_of(const Group& runs) {
    std::map<std::pair<double, double>, std::vector<TransferGroup>> alike;
    for (const Run* run : runs) {
        for (const TransferGroup& group : run->transfers) {
            alike[{group.val, group.most_bytes}].push_back(group);
        }
    }
    std::vector<TransferSummary> summaries;
    for (const auto& [key, groups] : alike) {
        TransferSummary& summary = summaries.emplace_back(TransferSummary{key.second, key.first});
        std::array<std::vector<double>, 4> figures;
        for (const TransferGroup& group : groups) {
            summary.count += group.count;
            summary.unfinished += group.unfinished;
            figures[0].push_back(group.completion_ms.mean);
            figures[1].push_back(group.completion_ms.p99);
            figures[2].push_back(group.slowdown.mean);
            figures[3].push_back(group.slowdown.p99);
        }
        summary.completion_mean_ms = spread_of(figures[0]);
        summary.completion_p99_ms = spread_of(figures[1]);
        summary.slowdown_mean = spread_of(figures[2]);
        summary.slowdown_p99 = spread_of(figures[3]);
    }
    return summaries;
}

Summary summary_of(Group group, const Run* first_of_all) {
    const auto over = [&](const std::function<double(const Run&)>& read) {
        std::vector<double> numbers;
        for (const Run* run : group) {
            numbers.push_back(read(*run));
        }
        return spread_of(numbers);
    };
    Summary summary;
    summary.cc = group[0]->cc;
    summary.queue = group[0]->queue;
    std::ranges::transform(group, std::back_inserter(summary.seeds), &Run::seed);
    summary.value_mbps = over(&Run::value_mbps);
    summary.fraction_of_optimum = over(&Run::fraction_of_optimum);
    summary.retransmit_fraction = over(&Run::retransmit_fraction);
    summary.jain_index = over(&Run::jain_index);
    summary.queue_delay_mean_ms = over([](const Run& run) { return run.queue_delay_ms.mean; });
    summary.queue_delay_p99_ms = over([](const Run& run) { return run.queue_delay_ms.p99; });
    for (std::size_t i = 0; i < group[0]->flows.size(); ++i) {
        summary.goodput_mbps.push_back(
            over([&](const Run& run) { return run.flows[i].goodput_mbps; }));
        const Spread times = over([&](const Run& run) { return run.flows[i].completion_s; });
        summary.completion_s.push_back(times.min > 0 ? times : Spread{});
        summary.unfinished.push_back(0);
        for (const Run* run : group) {
            summary.unfinished.back() += run->flows[i].unfinished;
        }
    }
    summary.distance_from_due = over(&Run::distance_from_due);
    for (std::size_t i = 0; i < group[0]->jobs.size(); ++i) {
        summary.job_goodput_mbps.push_back(
            over([&](const Run& run) { return run.jobs[i].goodput_mbps; }));
    }
    summary.transfers = transfers_of(group);
    if (is_figure(summary.value_mbps.median)) {
        std::ranges::stable_sort(group, {}, &Run::value_mbps);
    } else if (is_figure(summary.distance_from_due.median)) {
        std::ranges::stable_sort(group, {}, &Run::distance_from_due);
    }
    summary.median_run = group[(group.size() - 1) / 2] - first_of_all;
    return summary;
}

}  // namespace

Spread spread_of(std::vector<double> numbers) {
    if (!std::ranges::all_of(numbers, is_figure)) {
        return {kNoFigure, kNoFigure, kNoFigure};
    }
    std::ranges::sort(numbers);
    return {(numbers.at((numbers.size() - 1) / 2) + numbers.at(numbers.size() / 2)) / 2,
            numbers.front(), numbers.back()};
}

std::vector<Summary> summarise(const std::vector<Run>& runs) {
    std::vector<Group> groups;
    for (const Run& run : runs) {
        // A seed that comes twice is of another experiment, whose difference is not recorded.
        const auto found = std::ranges::find_if(groups, [&](const Group& group) {
            return settings(*group[0]) == settings(run) &&
                   std::ranges::count(group, run.seed, &Run::seed) == 0;
        });
        (found != groups.end() ? *found : groups.emplace_back()).push_back(&run);
    }
    std::vector<Summary> summaries;
    summaries.reserve(groups.size());
    for (const Group& group : groups) {
        summaries.push_back(summary_of(group, runs.data()));
    }
    return summaries;
}

}  // namespace linmimd
