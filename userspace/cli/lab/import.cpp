// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "topology/generate.h"
#include "topology/scenario_text.h"
#include "topology/zoo.h"

namespace linmimd::cli {
namespace {

struct Arguments {
    std::string file;
    std::size_t nodes = 8;
    std::size_t flows = 10;
    std::uint64_t seed = 1;
    Rate top = Rate::from_mbps(20);
    Seconds duration{40};
};

std::vector<Option> options(Arguments& arguments, Option first) {
    return {
        std::move(first),
        {"--flows", "N", "How many flows (default 10)", into(arguments.flows, integer(1, 100000))},
        seed_option(arguments.seed),
        {"--scale-to", "RATE", "The rate of the fastest link (default 20mbit)",
         into(arguments.top, parse_rate)},
        {"--duration", "TIME", "Its length, of which the second half is measured (default 40s)",
         into(arguments.duration, time_of_at_least(Seconds(0.1)))}};
}

int print_scenario(topology::Map map, const Arguments& arguments) {
    const Scenario scenario =
        topology::add_traffic(map, arguments.flows, arguments.duration, arguments.seed);
    fmt::print(stderr, "{}\n", join(map.assumptions, "\n"));
    fmt::print("{}", topology::scenario_text(scenario, map.assumptions));
    return 0;
}

}  // namespace

Command lab_import_command() {
    const auto a = std::make_shared<Arguments>();
    return {"import", "Print a scenario for a network of the Internet Topology Zoo",
            options(*a, {"TOPOLOGY", "", "A GML or GraphML file", into(a->file), Count::kRequired}),
            [a] {
                topology::Map map =
                    topology::read_zoo(read_text_file(a->file, topology::kLargestTopologyBytes));
                topology::scale_rates(map, a->top);
                return print_scenario(std::move(map), *a);
            }};
}

Command lab_generate_command() {
    const auto a = std::make_shared<Arguments>();
    return {"generate", "Print a scenario for a random network",
            options(*a, {"--nodes", "N", "How many nodes (default 8)",
                         into(a->nodes, integer(2, 100000))}),
            [a] { return print_scenario(topology::random_map(a->nodes, a->top, a->seed), *a); }};
}

}  // namespace linmimd::cli
