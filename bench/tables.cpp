// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/tables.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/summary.h"
#include "report/table.h"

namespace linmimd::bench {
namespace {

// Without its folder.
std::string label_of(const Scenario& scenario) {
    return scenario.name.substr(scenario.name.find('/') + 1);
}

std::string pair_rows(
    const std::vector<Case>& suite, const std::string& group, std::vector<std::string> headings,
    const std::function<std::vector<std::string>(const Scenario&, const Sender&)>& cells) {
    headings.insert(headings.begin(), "Scenario, sender");
    Rows rows{headings};
    for (const Case& entry : suite) {
        for (const Sender& sender : entry.group == group ? entry.senders : std::vector<Sender>()) {
            std::vector<std::string>& row = rows.emplace_back(cells(entry.scenario, sender));
            row.insert(row.begin(), label_of(entry.scenario) + ", " + sender.name);
        }
    }
    return markdown_table(rows);
}

std::string markers(const std::vector<Case>& suite, const Store& store) {
    return by_pair(suite, store, "markers",
                   {{"% of optimum", percent_of_optimum, 1},
                    {"Queue, ms", mean_queue_ms, 2},
                    {"% retransmitted", percent_retransmitted, 2},
                    {"Jain index", &Run::jain_index, 2}});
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
    return by_pair(suite, store, "transfers",
                   {{"Mean slowdown", of_dearest(&Delay::mean), 2},
                    {"99th centile", of_dearest(&Delay::p99), 1},
                    {"Mean time, ms", time, 1},
                    {"Unfinished", unfinished, 0}});
}

std::string engines(const std::vector<Case>& suite, const Store& store) {
    const Measure real_time = [](const Run& run) { return run.figures.at("real_s"); };
    return pair_rows(
        suite, "engines",
        {"QEMU, BPF: % of optimum", "UML, module: % of optimum", "QEMU, BPF: queue, ms",
         "UML, module: queue, ms", "QEMU, BPF: real s", "UML, module: real s"},
        [&](const Scenario& scenario, Sender sender) {
            const std::vector<Run> qemu = store.runs(scenario, sender);
            sender.engine = lab::Engine::kUml;
            sender.form = lab::Sender::kModule;
            const std::vector<Run> uml = qemu.empty() ? qemu : store.runs(scenario, sender);
            return std::vector{
                figure(qemu, percent_of_optimum, 1), figure(uml, percent_of_optimum, 1),
                figure(qemu, mean_queue_ms, 1),      figure(uml, mean_queue_ms, 1),
                figure(qemu, real_time, 0),          figure(uml, real_time, 1)};
        });
}

}  // namespace

double percent_of_optimum(const Run& run) {
    return 100 * run.fraction_of_optimum;
}

double percent_retransmitted(const Run& run) {
    return 100 * run.retransmit_fraction;
}

double mean_queue_ms(const Run& run) {
    return run.queue_delay_ms.mean;
}

double smaller_part(const Run& run) {
    const auto [least, most] = std::minmax(run.flows[0].goodput_mbps, run.flows[1].goodput_mbps);
    return 100 * least / (least + most);
}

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

const std::vector<Sender>& senders_of(const std::vector<Case>& suite, const std::string& group) {
    return std::ranges::find(suite, group, &Case::group)->senders;
}

CellText cell_of(const Store& store, const Measure& measure, int decimals) {
    return [&store, measure, decimals](const Case& entry, const Sender& sender) {
        return figure(runs_of(store, entry, sender.name), measure, decimals);
    };
}

std::string by_sender(const std::vector<Case>& suite, const std::set<std::string>& groups,
                      const std::vector<Sender>& columns, const CellText& cell) {
    Rows rows{{"Scenario"}};
    std::ranges::transform(columns, std::back_inserter(rows[0]), &Sender::name);
    for (const Case& entry : suite) {
        if (groups.contains(entry.group)) {
            rows.push_back({label_of(entry.scenario)});
            for (const Sender& sender : columns) {
                rows.back().push_back(cell(entry, sender));
            }
        }
    }
    return markdown_table(rows);
}

std::string by_pair(const std::vector<Case>& suite, const Store& store, const std::string& group,
                    const std::vector<Quantity>& columns) {
    std::vector<std::string> headings;
    std::ranges::transform(columns, std::back_inserter(headings), &Quantity::heading);
    return pair_rows(suite, group, headings, [&](const Scenario& scenario, const Sender& sender) {
        const std::vector<Run> runs = store.runs(scenario, sender);
        std::vector<std::string> cells;
        cells.reserve(columns.size());
        for (const Quantity& column : columns) {
            cells.push_back(figure(runs, column.measure, column.decimals));
        }
        return cells;
    });
}

std::string result_tables(const std::vector<Case>& suite, const Store& store) {
    const std::set<std::string> all{"fast",   "basic",     "paths",
                                    "traces", "backbones", "thin-networks"};
    const CellText share = cell_of(store, percent_of_optimum, 1);
    return fmt::format(
        "## Meshes: share of the optimum, %\n\n{}\n## Transfers\n\nWhere they have two values, the "
        "slowdown is that of the dearer.\n\n{}\n## Share of the optimum, %\n\n{}\n## Markers and "
        "queues\n\n{}\n## The two engines\n\n{}",
        by_sender(suite, {"meshes"}, senders_of(suite, "meshes"), share), transfers(suite, store),
        by_sender(suite, all, core_senders(), share), markers(suite, store), engines(suite, store));
}

}  // namespace linmimd::bench
