// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/run_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/text.h"
#include "report/table.h"

namespace linmimd::report {
namespace {

std::string summary(const Results& results) {
    Table table({"cc", "queue", "value Mbit/s", "of optimum", "retransmitted", "queue ms", "p99 ms",
                 "Jain"},
                2);
    for (const Run& run : results.runs) {
        table.add_row({run.cc, run.queue, fixed(run.value_mbps, 2),
                       percent(run.fraction_of_optimum), percent(run.retransmit_fraction, 2),
                       fixed(run.queue_delay_ms.mean, 1), fixed(run.queue_delay_ms.p99, 1),
                       fixed(run.jain_index, 2)});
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

std::string goodputs(const Results& results) {
    constexpr std::size_t kMostRows = 64;
    const Run& first = results.runs.front();
    const bool one_queue =
        std::ranges::all_of(results.runs, [&](const Run& run) { return run.queue == first.queue; });
    std::vector<std::string> headings{"flow (Mbit/s)", "val", "optimum"};
    for (const Run& run : results.runs) {
        headings.push_back(one_queue ? run.cc : run.cc + "/" + run.queue);
    }
    Table table(headings);
    const std::size_t shown = std::min(first.flows.size(), kMostRows);
    for (std::size_t i = 0; i < shown; ++i) {
        const FlowResult& flow = first.flows[i];
        std::vector<std::string> row{flow.name, fmt::format("{:g}", flow.val),
                                     fixed(flow.optimum_mbps, 2)};
        for (const Run& run : results.runs) {
            const FlowResult& outcome = run.flows.at(i);
            row.push_back(outcome.completion_s > 0 ? fixed(outcome.completion_s, 3) + " s"
                                                   : fixed(outcome.goodput_mbps, 2));
        }
        table.add_row(row);
    }
    const std::size_t rest = first.flows.size() - shown;
    return table.text() +
           (rest > 0 ? fmt::format("and {} more flows; --json has all\n", rest) : "");
}

}  // namespace

std::string results_to_text(const Results& results) {
    const Run& first = results.runs.at(0);
    return fmt::format("{}: {:g} s to {:g} s on {}, optimum {:.2f} Mbit/s of value\n\n{}\n{}",
                       printable(results.scenario), results.warmup_s, results.duration_s,
                       printable(first.kernel), first.optimum_mbps, summary(results),
                       goodputs(results));
}

}  // namespace linmimd::report
