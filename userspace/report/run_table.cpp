// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/run_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/summary.h"
#include "model/text.h"
#include "report/table.h"

namespace linmimd::report {
namespace {

using Summaries = std::vector<Summary>;

constexpr std::size_t kMostRows = 64;

std::string mbps_cell(double mbps) {
    return is_figure(mbps) ? fixed(mbps, 2) : "-";
}

// The median, and with several seeds the range.
std::string cell(const Summary& of, Spread spread, int decimals, const std::string& unit = "") {
    if (!is_figure(spread.median)) {
        return "-";
    }
    const double scale = unit == "%" ? 100 : 1;
    const auto show = [&](double number) { return fixed(scale * number, decimals); };
    return show(spread.median) + unit +
           (of.seeds.size() > 1 ? fmt::format(" ({}-{})", show(spread.min), show(spread.max)) : "");
}

// The optimum follows a seed's starts, and the one shown is this run's.
const Run& typical(const Results& results, const Summaries& summaries) {
    return results.runs[summaries.at(0).median_run];
}

bool differ_in(const Results& results, std::string Run::*setting) {
    return std::ranges::any_of(
        results.runs, [&](const Run& run) { return run.*setting != results.runs[0].*setting; });
}

std::string cc_name(const Results& results, const Summary& of) {
    const std::string& sender = results.runs[of.median_run].sender;
    return differ_in(results, &Run::sender) && !sender.empty() ? of.cc + " (" + sender + ")"
                                                               : of.cc;
}

std::string totals(const Results& results, const Summaries& summaries) {
    Table table({"cc", "queue", "value Mbit/s", "of optimum", "retransmitted", "queue ms", "p99 ms",
                 "Jain"},
                2);
    // Fast links have queues of microseconds.
    const int ms_decimals =
        std::ranges::all_of(summaries,
                            [](const Summary& row) { return row.queue_delay_p99_ms.max < 1; })
            ? 3
            : 1;
    for (const Summary& row : summaries) {
        table.add_row(
            {cc_name(results, row), row.queue, cell(row, row.value_mbps, 2),
             cell(row, row.fraction_of_optimum, 1, "%"), cell(row, row.retransmit_fraction, 2, "%"),
             cell(row, row.queue_delay_mean_ms, ms_decimals),
             cell(row, row.queue_delay_p99_ms, ms_decimals), cell(row, row.jain_index, 2)});
    }
    std::string text = table.text();
    for (const Run& run : results.runs) {
        const auto has = [&](const char* name) { return run.figures.contains(name); };
        if (has("competitive_ratio")) {
            text += fmt::format("{}: competitive ratio at least {:.2f}\n", printable(run.cc),
                                run.figures.at("competitive_ratio"));
        }
        if (has("lemma4_value_mbps") && has("whole_run_value_mbps")) {
            text += fmt::format(
                "{}/{}: {:.2f} Mbit/s of value from time 0; Lemma 4 guarantees the bare law "
                "{:.2f}\n",
                printable(run.cc), printable(run.queue), run.figures.at("whole_run_value_mbps"),
                run.figures.at("lemma4_value_mbps"));
        }
    }
    return text;
}

std::string column_name(const Results& results, const Summary& of) {
    return cc_name(results, of) + (differ_in(results, &Run::queue) ? "/" + of.queue : "");
}

std::string group_name(const TransferSummary& group) {
    if (group.most_bytes == 0) {
        return group.val == 0 ? "all" : fmt::format("val {:g}", group.val);
    }
    return group.most_bytes < 1e6 ? fmt::format("to {:g} kB", group.most_bytes / 1e3)
                                  : fmt::format("to {:g} MB", group.most_bytes / 1e6);
}

std::string transfer_times(const Results& results, const Summaries& summaries) {
    std::multimap<std::pair<double, double>, std::vector<std::string>> rows;
    for (const Summary& of : summaries) {
        for (const TransferSummary& group : of.transfers) {
            rows.insert({{group.val, group.most_bytes},
                         {group_name(group), column_name(results, of), std::to_string(group.count),
                          std::to_string(group.unfinished), cell(of, group.completion_mean_ms, 2),
                          cell(of, group.completion_p99_ms, 2), cell(of, group.slowdown_mean, 2),
                          cell(of, group.slowdown_p99, 2)}});
        }
    }
    Table table({"transfers", "cc", "count", "unfinished", "mean ms", "p99 ms", "slowdown", "p99"},
                2);
    for (const auto& [key, row] : rows) {
        table.add_row(row);
    }
    return rows.empty() ? "" : table.text() + "\n";
}

std::string jobs(const Results& results, const Summaries& summaries) {
    const std::vector<JobResult>& all = typical(results, summaries).jobs;
    std::vector<std::string> headings{"job (Mbit/s)", "min", "max", "weight", "due"};
    std::vector<std::string> furthest{"furthest from due", "", "", "", ""};
    for (const Summary& run : summaries) {
        headings.push_back(column_name(results, run));
        furthest.push_back(cell(run, run.distance_from_due, 1, "%"));
    }
    const auto term = [](double mbps) { return mbps > 0 ? fmt::format("{:g}", mbps) : "-"; };
    Table table(headings);
    for (std::size_t i = 0; i < std::min(all.size(), kMostRows); ++i) {
        std::vector<std::string> row{all[i].name, term(all[i].min_mbps), term(all[i].max_mbps),
                                     term(all[i].weight_mbps), mbps_cell(all[i].due_mbps)};
        for (const Summary& column : summaries) {
            row.push_back(cell(column, column.job_goodput_mbps.at(i), 2));
        }
        table.add_row(row);
    }
    table.add_row(furthest);
    return all.empty() ? "" : table.text() + "\n";
}

std::string goodputs(const Results& results, const Summaries& summaries) {
    const Run& first = typical(results, summaries);
    std::vector<std::string> headings{"flow (Mbit/s)", "val", "optimum"};
    for (const Summary& run : summaries) {
        headings.push_back(column_name(results, run));
    }
    Table table(headings);
    const std::size_t shown = std::min(first.flows.size(), kMostRows);
    for (std::size_t i = 0; i < shown; ++i) {
        const FlowResult& flow = first.flows[i];
        std::vector<std::string> row{flow.name, fmt::format("{:g}", flow.val),
                                     mbps_cell(flow.optimum_mbps)};
        for (const Summary& column : summaries) {
            row.push_back(column.completion_s.at(i).median > 0
                              ? cell(column, column.completion_s[i], 3, " s")
                              : cell(column, column.goodput_mbps[i], 2));
            if (column.unfinished[i] > 0) {
                row.back() += fmt::format(", {} unfinished", column.unfinished[i]);
            }
        }
        table.add_row(row);
    }
    const std::size_t rest = first.flows.size() - shown;
    return table.text() +
           (rest > 0 ? fmt::format("and {} more flows; --json has all\n", rest) : "");
}

}  // namespace

std::string results_to_text(const Results& results) {
    const Summaries summaries = summarise(results.runs);
    const Run& first = typical(results, summaries);
    const std::size_t seeds = summaries[0].seeds.size();
    return fmt::format(
        "{}: {:g} s to {:g} s on {}{}{}{}\n\n{}\n{}{}{}", printable(results.scenario),
        results.warmup_s, results.duration_s, printable(first.kernel),
        first.sender == "bpf" && !differ_in(results, &Run::sender) ? " with the BPF sender" : "",
        first.optimum_mbps > 0 ? fmt::format(", optimum {:.2f} Mbit/s of value", first.optimum_mbps)
                               : "",
        seeds > 1 ? fmt::format("; median and range of {} seeds", seeds) : "",
        totals(results, summaries), transfer_times(results, summaries), jobs(results, summaries),
        goodputs(results, summaries));
}

}  // namespace linmimd::report
