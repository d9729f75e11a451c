// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/tables.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "model/summary.h"
#include "report/table.h"

namespace linmimd::bench {
namespace {

double share(const Run& run) {
    return 100 * run.fraction_of_optimum;
}
double retransmitted(const Run& run) {
    return 100 * run.retransmit_fraction;
}
double queue(const Run& run) {
    return run.queue_delay_ms.mean;
}

std::string by_sender(const std::vector<Case>& suite, const Store& store,
                      const std::set<std::string>& groups, const std::vector<Sender>& columns,
                      const Measure& measure, int decimals) {
    Rows rows{{"Scenario"}};
    std::ranges::transform(columns, std::back_inserter(rows[0]), &Sender::name);
    for (const Case& entry : suite) {
        if (groups.contains(entry.group)) {
            rows.push_back({entry.scenario.name});
            for (const Sender& sender : columns) {
                rows.back().push_back(
                    figure(runs_of(store, entry, sender.name), measure, decimals));
            }
        }
    }
    return markdown_table(rows);
}

// A row for each case of the group and each of its senders.
std::string by_pair(
    const std::vector<Case>& suite, const std::string& group, std::vector<std::string> headings,
    const std::function<std::vector<std::string>(const Scenario&, const Sender&)>& cells) {
    headings.insert(headings.begin(), "Scenario, sender");
    Rows rows{headings};
    for (const Case& entry : suite) {
        for (const Sender& sender : entry.group == group ? entry.senders : std::vector<Sender>()) {
            std::vector<std::string>& row = rows.emplace_back(cells(entry.scenario, sender));
            row.insert(row.begin(), entry.scenario.name + ", " + sender.name);
        }
    }
    return markdown_table(rows);
}

std::string markers(const std::vector<Case>& suite, const Store& store) {
    return by_pair(suite, "markers", {"% of optimum", "Queue, ms", "% retransmitted", "Jain index"},
                   [&](const Scenario& scenario, const Sender& sender) {
                       const std::vector<Run> runs = store.runs(scenario, sender);
                       return std::vector{figure(runs, share, 1), figure(runs, queue, 2),
                                          figure(runs, retransmitted, 2),
                                          figure(runs, &Run::jain_index, 2)};
                   });
}

// The group that has the dearest value, or else that of all transfers.
Measure of_dearest(double Delay::*figure) {
    return [figure](const Run& run) {
        return std::ranges::max(run.transfers, {}, &TransferGroup::val).slowdown.*figure;
    };
}

std::string transfers(const std::vector<Case>& suite, const Store& store) {
    const Measure unfinished = [](const Run& run) { return 1.0 * run.transfers.at(0).unfinished; };
    const Measure time = [](const Run& run) { return run.transfers.at(0).completion_ms.mean; };
    return by_pair(suite, "transfers",
                   {"Mean slowdown", "99th centile", "Mean time, ms", "Unfinished"},
                   [&](const Scenario& scenario, const Sender& sender) {
                       const std::vector<Run> runs = store.runs(scenario, sender);
                       return std::vector{figure(runs, of_dearest(&Delay::mean), 2),
                                          figure(runs, of_dearest(&Delay::p99), 1),
                                          figure(runs, time, 1), figure(runs, unfinished, 0)};
                   });
}

std::string engines(const std::vector<Case>& suite, const Store& store) {
    const Measure real_time = [](const Run& run) { return run.figures.at("real_s"); };
    return by_pair(suite, "engines",
                   {"QEMU: % of optimum", "UML: % of optimum", "QEMU: queue, ms", "UML: queue, ms",
                    "QEMU: real s", "UML: real s"},
                   [&](const Scenario& scenario, Sender sender) {
                       const std::vector<Run> qemu = store.runs(scenario, sender);
                       sender.engine = lab::Engine::kUml;
                       const std::vector<Run> uml =
                           qemu.empty() ? qemu : store.runs(scenario, sender);
                       return std::vector{figure(qemu, share, 1),     figure(uml, share, 1),
                                          figure(qemu, queue, 1),     figure(uml, queue, 1),
                                          figure(qemu, real_time, 0), figure(uml, real_time, 1)};
                   });
}

}  // namespace

double median(const std::vector<double>& numbers) {
    return spread_of(numbers).median;
}

std::string figure(const std::vector<Run>& runs, const Measure& measure, int decimals) {
    std::vector<double> numbers;
    std::ranges::transform(runs, std::back_inserter(numbers), measure);
    return figure(numbers, decimals);
}

std::string figure(const std::vector<double>& numbers, int decimals) {
    if (numbers.empty()) {
        return "";
    }
    const Spread spread = spread_of(numbers);
    if (!is_figure(spread.median)) {
        return "–";
    }
    const auto show = [&](double number) {
        return std::isinf(number) ? "never" : report::fixed(number, decimals);
    };
    const bool has_range = numbers.size() > 1 && !std::isinf(spread.min);
    return show(spread.median) +
           (has_range ? fmt::format(" ({}–{})", show(spread.min), show(spread.max)) : "");
}

std::vector<Run> runs_of(const Store& store, const Case& entry, const std::string& sender) {
    const auto found = std::ranges::find(entry.senders, sender, &Sender::name);
    return found == entry.senders.end() ? std::vector<Run>() : store.runs(entry.scenario, *found);
}

Measure share_of_link(const Scenario& scenario, std::size_t flow) {
    const double link = scenario.links[0].rate.mbps() * kPayloadBytes / kFrameBytes;
    return [=](const Run& run) { return 100 * run.flows[flow].goodput_mbps / link; };
}

std::string result_tables(const std::vector<Case>& suite, const Store& store) {
    const std::set<std::string> all{"fast",   "basic",     "paths",
                                    "traces", "backbones", "thin-networks"};
    return fmt::format(
        "## Meshes: share of the optimum, %\n\n{}\n## Transfers\n\nWhere they have two values, the "
        "slowdown is that of the dearer.\n\n{}\n## Share of the optimum, %\n\n{}\n## Markers and "
        "queues\n\n{}\n## The two engines\n\n{}",
        by_sender(suite, store, {"meshes"},
                  std::ranges::find(suite, "meshes", &Case::group)->senders, share, 1),
        transfers(suite, store), by_sender(suite, store, all, core_senders(), share, 1),
        markers(suite, store), engines(suite, store));
}

}  // namespace linmimd::bench
