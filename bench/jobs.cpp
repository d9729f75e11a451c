// SPDX-License-Identifier: GPL-2.0-or-later
// How near jobs come to their due, and what a weight on every flow does to value and fairness.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/tools.h"
#include "model/totals.h"
#include "sys/files.h"
#include "sys/parallel.h"

namespace linmimd::bench {
namespace {

// The scenarios are of 1 Gbit/s. A slower one runs for longer, and a faster one is a rack's.
Scenario at_rate(Scenario scenario, double mbps) {
    const double time = mbps < 1000 ? 3 : mbps > 1000 ? 0.2 : 1;
    const auto scale = [&](Rate& rate) { rate.bits_per_second *= mbps / 1000; };
    scenario.name += fmt::format("-{:g}", mbps);
    scenario.duration *= time;
    scenario.warmup *= time;
    for (Link& link : scenario.links) {
        scale(link.rate);
        link.delay /= mbps > 1000 ? 10 : 1;
        link.buffer = mbps < 1000 ? link.buffer / 16 : link.buffer;
    }
    for (Flow& flow : scenario.flows) {
        flow.start *= time;
        flow.stop *= time;
        if (flow.spread) {
            *flow.spread *= time;
        }
    }
    for (JobSpec& job : scenario.jobs) {
        std::ranges::for_each(std::array{&job.minimum, &job.maximum, &job.weight},
                              [&](Rate* rate) { scale(*rate); });
    }
    return scenario;
}

Scenario with_weight(Scenario scenario, double mbps) {
    if (mbps == 0) {
        return scenario;
    }
    scenario.name += fmt::format("-weight-{:g}", mbps);
    for (Flow& flow : scenario.flows) {
        flow.job = scenario.jobs.size();
        scenario.jobs.push_back({flow.name, {}, {}, Rate::from_mbps(mbps), true});
    }
    return scenario;
}

struct Cell {
    Scenario scenario;
    Sender sender;
};

void measure(const Context& context, const std::vector<Cell>& cells, std::uint64_t seeds) {
    sys::parallel_for(cells.size() * seeds, context.jobs,
                      [&](std::size_t i, const std::stop_token&) {
                          const auto& [scenario, sender] = cells[i % cells.size()];
                          if (const std::uint64_t seed = 1 + i / cells.size();
                              !context.store.has(scenario, sender, seed)) {
                              context.store.measure(scenario, sender, seed);
                          }
                      });
}

std::string distance_table(const Context& context) {
    struct Column {
        const char* title;
        const char* sender;
        double mbps;
    };
    constexpr auto kColumns = std::to_array<Column>({{"Marker, 20M", "linmimd+raem", 20},
                                                     {"1G", "linmimd+raem", 1000},
                                                     {"10G", "linmimd+raem", 10000},
                                                     {"RED, 20M", "linmimd+red", 20},
                                                     {"RED, 1G", "linmimd+red", 1000},
                                                     {"FIFO, 20M", "linmimd", 20},
                                                     {"FIFO, 1G", "linmimd", 1000}});
    Rows rows{{"Scenario"}};
    std::vector<Cell> cells;
    for (const char* name : {"guarantee", "guarantee-three-links", "overbooked", "cap", "weights",
                             "weights-far-near", "weights-parking-lot", "connections"}) {
        rows.push_back({name});
        for (const Column& column : kColumns) {
            cells.push_back({at_rate(shipped(name), column.mbps), core_sender(column.sender)});
        }
    }
    measure(context, cells, 3);
    std::ranges::transform(kColumns, std::back_inserter(rows[0]), &Column::title);
    for (std::size_t i = 0; i < cells.size(); ++i) {
        rows[1 + i / kColumns.size()].push_back(figure(
            context.store.runs(cells[i].scenario, cells[i].sender),
            [](const Run& run) { return 100 * run.distance_from_due; }, 1));
    }
    return "## Distance from what is due, %\n\n" + markdown_table(rows);
}

struct Point {
    double weight_mbps;
    double value;  // of the most that values alone could have
    double jain;
    double starved;  // the share of flows with under a hundredth of the mean rate
};

Point point_of(const Run& run, double weight_mbps, double optimum_mbps) {
    double mean = 0;
    for (const FlowResult& flow : run.flows) {
        mean += flow.goodput_mbps / static_cast<double>(run.flows.size());
    }
    const auto starved = std::ranges::count_if(
        run.flows, [&](const FlowResult& flow) { return flow.goodput_mbps < mean / 100; });
    return {weight_mbps, run.value_mbps / optimum_mbps, jain_index(run.flows),
            static_cast<double>(starved) / static_cast<double>(run.flows.size())};
}

// A line for each mesh. Each axis has four steps, which are just long enough.
std::string chart(const std::vector<std::vector<Point>>& meshes) {
    double across = 0;
    double down = 0;
    for (const auto& mesh : meshes) {
        for (const Point& point : mesh) {
            across = std::max(across, std::ceil(point.jain / 4 / 0.05) * 0.05);
            down = std::max(down, std::ceil((1 - point.value) / 4 / 0.025) * 0.025);
        }
    }
    const auto x = [&](double jain) { return 70 + jain / (4 * across) * 540; };
    const auto y = [&](double value) { return 20 + (1 - value) / (4 * down) * 280; };
    std::string svg =
        R"svg(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 350" font-family="sans-serif" font-size="12">
<rect width="640" height="350" fill="white"/>
<text x="340" y="340" text-anchor="middle">Fairness: Jain's index of the rates</text>
<text transform="translate(18 160) rotate(-90)" text-anchor="middle">Value, % of the optimum</text>
)svg";
    for (int i = 0; i <= 4; ++i) {
        svg += fmt::format(
            R"(<path d="M70 {0:g}H610M{1:g} 20V300" stroke="#e3e7ec"/><text x="62" y="{0:g}" dy="4" text-anchor="end">{2:g}</text><text x="{1:g}" y="318" text-anchor="middle">{3:g}</text>)"
            "\n",
            y(1 - down * i), x(across * i), 100 * (1 - down * i), across * i);
    }
    constexpr auto kColours = std::to_array({"#0072b2", "#d55e00", "#009e73"});
    for (std::size_t i = 0; i < meshes.size(); ++i) {
        const char* colour = kColours.at(i % kColours.size());
        std::string line;
        for (const Point& point : meshes[i]) {
            line += fmt::format(" {:.1f},{:.1f}", x(point.jain), y(point.value));
            svg += fmt::format(
                R"(<circle cx="{0:.1f}" cy="{1:.1f}" r="3" fill="{2}"/><text x="{0:.1f}" y="{1:.1f}" dx="5" dy="-5" fill="{2}">{3:g}</text>)"
                "\n",
                x(point.jain), y(point.value), colour, point.weight_mbps);
        }
        svg += fmt::format(R"(<polyline points="{}" fill="none" stroke="{}"/>)"
                           "\n",
                           line, colour);
    }
    return svg +
           R"(<text x="80" y="290">A line for each mesh. Labels give each flow's weight, in Mbit/s.</text>)"
           "\n</svg>\n";
}

std::string fairness_table(const Context& context, const std::filesystem::path& picture) {
    constexpr auto kWeights = std::to_array<double>({0, 1, 5, 25});
    std::vector<Cell> cells;
    for (const Case& entry : context.suite) {
        for (const double weight : entry.group == "meshes" ? std::span<const double>(kWeights)
                                                           : std::span<const double>()) {
            cells.push_back({with_weight(entry.scenario, weight), core_sender("linmimd+raem")});
        }
    }
    measure(context, cells, 1);
    std::vector<std::vector<Point>> meshes(cells.size() / kWeights.size());
    double optimum_mbps = 0;
    for (std::size_t i = 0; i < cells.size(); ++i) {
        const Run run = context.store.runs(cells[i].scenario, cells[i].sender).at(0);
        const double weight = kWeights.at(i % kWeights.size());
        optimum_mbps = weight == 0 ? run.optimum_mbps : optimum_mbps;
        meshes[i / kWeights.size()].push_back(point_of(run, weight, optimum_mbps));
    }
    if (!picture.empty()) {
        sys::replace_file(picture, chart(meshes));
    }
    Rows rows{{"Weight of each flow, Mbit/s", "Value, % of the optimum", "Jain's index",
               "Flows with under 1% of the mean rate, %"}};
    for (std::size_t k = 0; k < kWeights.size(); ++k) {
        const auto over_meshes = [&](double Point::*field, double scale, int decimals) {
            std::vector<double> numbers;
            std::ranges::transform(meshes, std::back_inserter(numbers),
                                   [&](const auto& mesh) { return scale * mesh[k].*field; });
            return figure(numbers, decimals);
        };
        rows.push_back({fmt::format("{:g}", kWeights.at(k)), over_meshes(&Point::value, 100, 1),
                        over_meshes(&Point::jain, 1, 2), over_meshes(&Point::starved, 100, 0)});
    }
    return "## Value against fairness\n\n" + markdown_table(rows);
}

}  // namespace

std::string job_tables(const Context& context, const std::filesystem::path& picture) {
    const std::string distances = distance_table(context);
    return distances + "\n" + fairness_table(context, picture);
}

}  // namespace linmimd::bench
