// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <cmath>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "model/notices.h"
#include "report/progress.h"
#include "topology/generate.h"
#include "topology/import.h"
#include "topology/scenario_text.h"

namespace linmimd::cli {
namespace {

constexpr Rate kUsualTop = Rate::from_mbps(20);
constexpr std::size_t kUsualFlows = 10;

struct ImportArguments {
    std::string file;
    std::string demands;
    std::optional<Rate> unit;
    std::size_t nodes = 8;
    std::optional<std::size_t> flows;
    std::uint64_t seed = 1;
    std::optional<Rate> top;
    bool unscaled = false;
    Seconds duration{40};
};

std::vector<Option> options(ImportArguments& arguments, std::vector<Option> own) {
    own.insert(own.end(), {{"--flows", "N", "How many random flows (default 10)",
                            into(arguments.flows, integer(1, 100000))},
                           seed_option(arguments.seed),
                           {"--duration", "TIME",
                            "Its length, of which the second half is measured (default 40s)",
                            into(arguments.duration, time_of_at_least(Seconds(0.1)))}});
    return own;
}

int print_scenario(topology::Map map, const ImportArguments& arguments) {
    const Scenario scenario = report::with_progress("routing", [&] {
        return topology::add_traffic(map, arguments.flows.value_or(kUsualFlows), arguments.duration,
                                     arguments.seed);
    });
    const std::string text = topology::scenario_text(scenario, map.assumptions);
    fmt::print(stderr, "{}\n", join(map.assumptions, "\n"));
    fmt::print("{}", text);
    return 0;
}

// Repetita keeps them in files of their own.
std::string demands_beside(const std::string& graph) {
    for (const char* ending : {".demands", ".0000.demands"}) {
        if (const auto path = std::filesystem::path(graph).replace_extension(ending);
            exists(path)) {
            return path;
        }
    }
    return "";
}

int import_file(const ImportArguments& arguments) {
    const auto read = [](const std::string& path) {
        return topology::Source(read_foreign_file(path, topology::kLargestTopologyBytes));
    };
    const topology::Source network = read(arguments.file);
    const std::string demands =
        arguments.demands.empty() && network.format == topology::Format::kRepetita
            ? demands_beside(arguments.file)
            : arguments.demands;
    topology::Map map = topology::import_map(
        network, demands.empty() ? std::nullopt : std::optional(read(demands)), arguments.unit);
    if (arguments.flows && !map.demands.empty()) {
        warn("--flows is not used, since the network has demands");
    }
    if (!arguments.unscaled &&
        (arguments.top || (network.format == topology::Format::kGraph && map.demands.empty()))) {
        topology::scale_rates(map, arguments.top.value_or(kUsualTop));
    }
    return print_scenario(std::move(map), arguments);
}

}  // namespace

Command lab_import_command() {
    const auto a = std::make_shared<ImportArguments>();
    const auto scale = [a](const std::string& text) {
        a->unscaled = lower_case(trim(text)) == "none";
        a->top = a->unscaled ? std::nullopt : std::optional(parse_rate(text));
    };
    const auto unit = [](const std::string& text) {
        return Rate{std::pow(1000.0, position_in({"bit", "kbit", "mbit", "gbit"}, text))};
    };
    return {"import", "Print a scenario for a real network and its demands",
            options(*a, {{"TOPOLOGY", "",
                          "GML, GraphML, node-link JSON, SNDlib, Repetita, or a CSV of links",
                          into(a->file), Count::kRequired},
                         {"--demands", "FILE",
                          "CSV, SNDlib or Repetita (default: the topology's own, or random flows)",
                          into(a->demands)},
                         {"--unit", "NAME",
                          "Of rates that the files give none: bit, kbit, mbit or gbit",
                          into(a->unit, unit)},
                         {"--scale-to", "RATE",
                          "The rate of the fastest link, or none (default: 20mbit for GML and "
                          "GraphML without demands, or else none)",
                          scale}}),
            [a] { return import_file(*a); }};
}

Command lab_generate_command() {
    const auto a = std::make_shared<ImportArguments>();
    return {"generate", "Print a scenario for a random network",
            options(*a, {{"--nodes", "N", "How many nodes (default 8)",
                          into(a->nodes, integer(2, 100000))},
                         {"--scale-to", "RATE", "The rate of the fastest link (default 20mbit)",
                          into(a->top, parse_rate)}}),
            [a] {
                return print_scenario(
                    topology::random_map(a->nodes, a->top.value_or(kUsualTop), a->seed), *a);
            }};
}

}  // namespace linmimd::cli
