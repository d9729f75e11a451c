// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/tables.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/text.h"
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

std::string by_sender(const std::vector<Case>& suite, const Store& store, const Measure& measure,
                      int decimals) {
    Rows rows{{"Scenario"}};
    for (const Sender& sender : senders()) {
        rows[0].push_back(sender.name);
    }
    for (const Case& entry : suite) {
        if (entry.group != "markers" && entry.group != "dynamics") {
            rows.push_back({entry.scenario.name});
            for (const Sender& sender : senders()) {
                rows.back().push_back(
                    figure(store.runs(entry.scenario, sender), measure, decimals));
            }
        }
    }
    return markdown_table(rows);
}

std::string markers(const std::vector<Case>& suite, const Store& store) {
    Rows rows{{"Scenario, sender", "% of optimum", "Queue, ms", "% retransmitted", "Jain index"}};
    for (const Case& entry : suite) {
        for (const Sender& sender :
             entry.group == "markers" ? entry.senders : std::vector<Sender>()) {
            const std::vector<Run> runs = store.runs(entry.scenario, sender);
            rows.push_back({entry.scenario.name + ", " + sender.name, figure(runs, share, 1),
                            figure(runs, queue, 1), figure(runs, retransmitted, 2),
                            figure(runs, &Run::jain_index, 2)});
        }
    }
    return markdown_table(rows);
}

}  // namespace

std::string markdown_table(Rows rows) {
    std::erase_if(rows, [](const auto& row) {
        return std::count(row.begin() + 1, row.end(), "") == std::ssize(row) - 1;
    });
    for (auto column = std::ssize(rows[0]) - 1; column > 0; --column) {
        if (std::all_of(rows.begin() + 1, rows.end(),
                        [&](const auto& row) { return row[column].empty(); })) {
            for (auto& row : rows) {
                row.erase(row.begin() + column);
            }
        }
    }
    if (rows.size() == 1) {
        return "Not measured.\n";
    }
    rows.insert(rows.begin() + 1, std::vector<std::string>(rows[0].size(), "--:"))->front() = "---";
    std::string text;
    for (const auto& row : rows) {
        text += "| " + join(row, " | ") + " |\n";
    }
    return text;
}

double median(std::vector<double> numbers) {
    std::ranges::sort(numbers);
    return (numbers.at((numbers.size() - 1) / 2) + numbers.at(numbers.size() / 2)) / 2;
}

std::string figure(const std::vector<Run>& runs, const Measure& measure, int decimals) {
    if (runs.empty()) {
        return "";
    }
    std::vector<double> numbers;
    std::ranges::transform(runs, std::back_inserter(numbers), measure);
    const auto [least, most] = std::ranges::minmax(numbers);
    const auto show = [&](double number) {
        return std::isinf(number) ? "never" : report::fixed(number, decimals);
    };
    return show(median(numbers)) +
           (runs.size() > 1 ? fmt::format(" ({}–{})", show(least), show(most)) : "");
}

std::string result_tables(const std::vector<Case>& suite, const Store& store) {
    return fmt::format(
        "## Share of the optimum, %\n\n{}\n## Retransmitted, %\n\n{}\n## Mean queueing delay, "
        "ms\n\n{}\n## Markers\n\n{}",
        by_sender(suite, store, share, 1), by_sender(suite, store, retransmitted, 1),
        by_sender(suite, store, queue, 1), markers(suite, store));
}

}  // namespace linmimd::bench
