// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/charts.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/tables.h"
#include "model/summary.h"
#include "sys/files.h"

namespace linmimd::bench {
namespace {

struct BarChart {
    const char* file;
    const char* title;
    const char* cases;  // a group, or one scenario
    Measure measure;
    int decimals;
    std::vector<std::pair<const char*, const char*>> senders;  // each with its label
};

std::vector<double> numbers_for(const BarChart& chart, const char* sender,
                                const std::vector<Case>& suite, const Store& store) {
    std::vector<double> numbers;
    for (const Case& entry : suite) {
        if (entry.group == chart.cases || entry.scenario.name == chart.cases) {
            const std::vector<Run> runs = runs_of(store, entry, sender);
            if (runs.empty()) {
                return {};
            }
            std::ranges::transform(runs, std::back_inserter(numbers), chart.measure);
        }
    }
    return numbers;
}

// A bar is the median, and the line across its end the range.
std::string picture_of(const BarChart& chart, const std::vector<std::vector<double>>& bars) {
    constexpr double kLeft = 210;
    constexpr double kWidth = 310;
    double most = 0;
    for (const std::vector<double>& numbers : bars) {
        most = std::max(most, spread_of(numbers).max);
    }
    std::string svg = fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 {0}" width="640" font-family="sans-serif" font-size="13">
<rect width="640" height="{0}" fill="white"/>
<text x="8" y="20" font-weight="bold">{1}</text>
)",
        40 + 26 * bars.size(), chart.title);
    for (std::size_t i = 0; i < bars.size(); ++i) {
        const Spread spread = spread_of(bars[i]);
        const auto x = [&](double number) { return kLeft + kWidth * number / most; };
        svg += fmt::format(
            R"svg(<g transform="translate(0 {0})"><text x="{1}" dy="4" text-anchor="end">{2}</text><path d="M{3} 0H{4:.1f}" stroke="{5}" stroke-width="18"/><path d="M{6:.1f} 0H{7:.1f}" stroke="black"/><text x="{7:.1f}" dx="6" dy="4">{8}</text></g>)svg"
            "\n",
            44 + 26 * i, kLeft - 8, chart.senders[i].second, kLeft, x(spread.median),
            std::string_view(chart.senders[i].first).starts_with("linmimd") ? "#56b4e9" : "#c8ccd2",
            x(spread.min), x(spread.max), figure(bars[i], chart.decimals));
    }
    return svg + "</svg>\n";
}

}  // namespace

void write_charts(const std::vector<Case>& suite, const Store& store,
                  const std::filesystem::path& folder) {
    const Scenario backup = shipped("backup-beside-cubic");
    const std::vector<BarChart> charts{
        {"meshes.svg",
         "Bulk flows on three meshes: % of the greatest total value",
         "meshes",
         percent_of_optimum,
         1,
         {{"linmimd+raem", "linmimd, marker"},
          {"linmimd", "linmimd, FIFO"},
          {"cubic+prio", "CUBIC, priority queues"},
          {"cubic", "CUBIC, FIFO"}}},
        {"transfers.svg",
         "Web search's transfers: mean time ÷ the time on an idle link",
         "web-search",
         [](const Run& run) { return run.transfers.at(0).slowdown.mean; },
         2,
         {{"linmimd+raem", "linmimd, marker"},
          {"dctcp+step", "DCTCP, its ECN step"},
          {"cubic", "CUBIC, FIFO"},
          {"linmimd", "linmimd, FIFO"}}},
        {"backup.svg",
         "A CUBIC flow beside a backup: % of the link that it keeps",
         "backup-beside-cubic",
         share_of_link(backup, 1),
         1,
         {{"cubic+prio", "CUBIC backup, priority queues"},
          {"linmimd+raem", "linmimd backup, marker"},
          {"cubic", "CUBIC backup, FIFO"},
          {"linmimd", "linmimd backup, FIFO"}}}};
    for (const BarChart& chart : charts) {
        std::vector<std::vector<double>> bars;
        bars.reserve(chart.senders.size());
        for (const auto& [sender, label] : chart.senders) {
            bars.push_back(numbers_for(chart, sender, suite, store));
        }
        if (std::ranges::none_of(bars, &std::vector<double>::empty)) {
            sys::replace_file(folder / chart.file, picture_of(chart, bars));
        }
    }
}

}  // namespace linmimd::bench
