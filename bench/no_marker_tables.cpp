// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>

#include "bench/no_marker.h"
#include "bench/tables.h"

namespace linmimd::bench {
namespace {

// The goodput of the flows that have a cc of their own, or else of the others.
double goodput_mbps(const Scenario& scenario, const Run& run, bool of_rivals) {
    double sum = 0;
    for (std::size_t i = 0; i < run.flows.size(); ++i) {
        sum += scenario.flows[i].cc.empty() == of_rivals ? 0 : run.flows[i].goodput_mbps;
    }
    return sum;
}

// Each seed against the same seed of the baseline, in which the rivals are alone.
std::string kept_of_rate_alone(const Store& store, const Case& entry, const Sender& sender) {
    const Scenario& baseline = entry.baseline.value();
    const std::vector<Run> alone = store.runs(baseline, core_sender("cubic"));
    std::vector<double> kept;
    for (const Run& run : store.runs(entry.scenario, sender)) {
        if (const auto same = std::ranges::find(alone, run.seed, &Run::seed); same != alone.end()) {
            kept.push_back(100 * goodput_mbps(entry.scenario, run, true) /
                           goodput_mbps(baseline, *same, true));
        }
    }
    return figure(kept, 1);
}

}  // namespace

std::string no_marker_tables(const std::vector<Case>& suite, const Store& store) {
    const auto table = [&](const std::string& title, const std::string& group,
                           const CellText& cell) {
        return fmt::format("### {}\n\n{}\n", title,
                           by_sender(suite, {group}, senders_of(suite, group), cell));
    };
    const auto pairs = [&](const std::string& title, const std::string& group,
                           const Quantity& first) {
        return fmt::format("### {}\n\n{}\n", title,
                           by_pair(suite, store, group,
                                   {first,
                                    {"Queue, ms", mean_queue_ms, 2},
                                    {"% retransmitted", percent_retransmitted, 2}}));
    };
    const CellText kept = [&](const Case& entry, const Sender& sender) {
        return kept_of_rate_alone(store, entry, sender);
    };
    const CellText rivals_part = [&](const Case& entry, const Sender& sender) {
        const Measure part = [&](const Run& run) {
            const double rivals = goodput_mbps(entry.scenario, run, true);
            return 100 * rivals / (rivals + goodput_mbps(entry.scenario, run, false));
        };
        return cell_of(store, part, 1)(entry, sender);
    };
    const Measure distance = [](const Run& run) { return 100 * run.distance_from_due; };
    const Measure slowdown = [](const Run& run) { return run.transfers.at(0).slowdown.mean; };
    return "## With no marker\n\n" +
           table("Beside a backup: % of its rate alone that CUBIC or BBR keeps", "backups", kept) +
           table("A backup alone: % of the link", "idle-backups",
                 cell_of(store, percent_of_optimum, 1)) +
           table("Beside a flow of value 1: CUBIC's part, %", "equals", rivals_part) +
           pairs("Values", "values", {"% of optimum", percent_of_optimum, 1}) +
           pairs("Ties", "ties", {"The smaller part, %", smaller_part, 1}) +
           pairs("Guarantees and weights", "terms", {"Distance from due, %", distance, 1}) +
           pairs("Replies and transfers", "slowdowns", {"Mean slowdown", slowdown, 2});
}

}  // namespace linmimd::bench
