// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/generate.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <set>

#include "model/input_error.h"
#include "model/text.h"
#include "topology/graph.h"
#include "topology/names.h"
#include "topology/routes.h"

namespace linmimd::topology {
namespace {

// The standard fixes the engine's numbers, but not those of its distributions.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : engine_(seed) {}
    std::size_t below(std::size_t limit) { return engine_() % limit; }

private:
    std::mt19937_64 engine_;
};

// Builds a scenario from just those nodes and links of a map that paths use.
class Builder {
public:
    Builder(const Map& map, Scenario& scenario) : map_(map), scenario_(scenario) {
        for (const Map::Link& link : map.links) {
            links_[std::minmax(link.from, link.to)] = &link;
        }
    }

    std::vector<Hop> path(const std::vector<std::size_t>& nodes) {
        std::vector<Hop> hops;
        for (std::size_t i = 1; i < nodes.size(); ++i) {
            hops.push_back(hop(nodes[i - 1], nodes[i]));
        }
        return hops;
    }

private:
    std::size_t node(std::size_t on_map) {
        const auto [entry, added] = nodes_.try_emplace(on_map, scenario_.nodes.size());
        if (added) {
            scenario_.nodes.push_back(map_.nodes[on_map]);
        }
        return entry->second;
    }

    Hop hop(std::size_t from, std::size_t to) {
        const auto [entry, added] = hops_.try_emplace({from, to}, scenario_.hop_count());
        if (added) {
            const Map::Link& link = *links_.at(std::minmax(from, to));
            hops_[{to, from}] = reverse(entry->second);
            scenario_.links.push_back({node(from), node(to), link.rate,
                                       Seconds(std::round(link.delay.count() * 1e5) / 1e5)});
        }
        return entry->second;
    }

    const Map& map_;
    Scenario& scenario_;
    std::map<std::pair<std::size_t, std::size_t>, const Map::Link*> links_;
    std::map<std::pair<std::size_t, std::size_t>, Hop> hops_;
    std::map<std::size_t, std::size_t> nodes_;
};

void size_buffers(Scenario& scenario) {
    constexpr double kLeastPackets = 16;
    Seconds total{};
    for (const Flow& flow : scenario.flows) {
        total += scenario.round_trip(flow);
    }
    const double mean = total.count() / static_cast<double>(scenario.flows.size());
    for (Link& link : scenario.links) {
        link.buffer = static_cast<int>(std::clamp(
            std::round(link.rate.bytes_per_second() * mean / kFrameBytes), kLeastPackets, 1e8));
    }
}

std::vector<Map::Demand> random_demands(Map& map, const std::vector<std::size_t>& parts,
                                        std::size_t count, std::uint64_t seed) {
    std::set<std::size_t> linked;
    for (const Map::Link& link : map.links) {
        linked.insert({link.from, link.to});
    }
    const std::vector<std::size_t> ends(linked.begin(), linked.end());
    Dice dice(~seed);
    std::vector<Map::Demand> demands;
    while (demands.size() < count) {
        const std::size_t from = ends[dice.below(ends.size())];
        const std::size_t to = ends[dice.below(ends.size())];
        if (from != to && parts[from] == parts[to]) {
            demands.push_back({from,
                               to,
                               {},
                               static_cast<double>(1 + dice.below(10)) / 10,
                               fmt::format("f{}", demands.size() + 1)});
        }
    }
    map.assumptions.push_back(
        fmt::format("Flows join random nodes, with random values from 0.1 to 1 (seed {}).", seed));
    return demands;
}

std::vector<Map::Demand> usable_demands(Map& map, const std::vector<std::size_t>& parts) {
    constexpr Rate kLeast{1e3};
    std::vector<Map::Demand> demands;
    Guesses guesses;
    Namer namer("flows", guesses);
    std::size_t raised = 0;
    for (Map::Demand demand : map.demands) {
        if (parts[demand.from] != parts[demand.to]) {
            throw InputError(fmt::format("there is a demand from {} to {}, and no path",
                                         quote(map.nodes[demand.from]),
                                         quote(map.nodes[demand.to])));
        }
        if (demand.from == demand.to) {
            continue;
        }
        if (demand.rate > Rate{} && demand.rate < kLeast) {
            demand.rate = kLeast;
            ++raised;
        }
        demand.name =
            demand.name.empty()
                ? namer.name(map.nodes[demand.from] + " to " + map.nodes[demand.to], false)
                : namer.name(demand.name);
        demands.push_back(std::move(demand));
    }
    if (demands.empty()) {
        throw InputError("no demand joins two different nodes");
    }
    map.assumptions.push_back(
        fmt::format("{} of {} demands join different nodes, and each is a flow with that max.",
                    demands.size(), map.demands.size()));
    guesses.append_to(map.assumptions);
    if (raised > 0) {
        map.assumptions.push_back(fmt::format("{} demands are raised to 1kbit.", raised));
    }
    if (std::ranges::all_of(demands, [](const Map::Demand& demand) { return demand.val == 1; })) {
        map.assumptions.emplace_back(
            "Every flow has the value 1; set val to say what each is worth.");
    }
    return demands;
}

}  // namespace

Map random_map(std::size_t nodes, Rate top, std::uint64_t seed) {
    Dice dice(seed);
    Map map{fmt::format("random-{}", seed), {"n1"}, {}, {}, {}, true};
    std::set<std::pair<std::size_t, std::size_t>> joined;
    const auto join = [&](std::size_t a, std::size_t b) {
        if (a != b && joined.insert(std::minmax(a, b)).second) {
            const Rate rate{
                std::max(1e3, top.bits_per_second * static_cast<double>(5 + dice.below(6)) / 10)};
            map.links.push_back(
                {a, b, rate, Seconds(static_cast<double>(1 + dice.below(10)) / 1000)});
        }
    };
    for (std::size_t node = 1; node < nodes; ++node) {
        map.nodes.push_back(fmt::format("n{}", node + 1));
        join(dice.below(node), node);
    }
    for (std::size_t extra = 0; extra < nodes / 2; ++extra) {
        const std::size_t from = dice.below(nodes);
        join(from, dice.below(nodes));
    }
    return map;
}

Scenario add_traffic(Map& map, std::size_t flows, Seconds duration, std::uint64_t seed) {
    const Graph graph = Graph::of(map);
    const bool weighted =
        std::ranges::all_of(map.links, [](const Map::Link& link) { return link.weight > 0; });
    std::vector<double> weights;
    weights.reserve(map.links.size());
    for (const Map::Link& link : map.links) {
        weights.push_back(weighted ? link.weight : link.delay.count());
    }
    const std::vector<Map::Demand> demands =
        map.demands.empty() ? random_demands(map, graph.components(), flows, seed)
                            : usable_demands(map, graph.components());

    Scenario scenario;
    scenario.name = map.name;
    scenario.duration = duration;
    scenario.warmup = duration / 2;
    scenario.offloads = scenario.delayed_acks = true;
    Builder builder(map, scenario);
    const std::vector<std::vector<std::size_t>> routes = route(map, demands, weights);
    for (std::size_t i = 0; i < demands.size(); ++i) {
        scenario.flows.push_back({.name = demands[i].name,
                                  .path = builder.path(routes[i]),
                                  .val = demands[i].val,
                                  .stop = duration,
                                  .maximum = demands[i].rate});
    }
    size_buffers(scenario);
    map.assumptions.insert(
        map.assumptions.end(),
        {fmt::format("Each flow takes one path, that of least {}.", weighted ? "weight" : "delay"),
         "Each buffer holds the flows' mean round trip, and at least 16 packets.",
         fmt::format("{} of {} links carry no flow, and are left out.",
                     map.links.size() - scenario.links.size(), map.links.size())});
    return scenario;
}

}  // namespace linmimd::topology
