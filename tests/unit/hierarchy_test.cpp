// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/hierarchy.h"

#include <catch2/catch.hpp>
#include <numeric>
#include <random>
#include <set>

#include "topology/generate.h"
#include "topology/graph.h"

using namespace linmimd;
using namespace linmimd::topology;

TEST_CASE("a hierarchy's paths are as light as igraph's, and have no loop") {
    const std::size_t extra_links = GENERATE(0, 100, 1500);  // the last leaves a core
    const unsigned kinds_of_weight = GENERATE(1, 3, 1000);
    std::mt19937 dice(kinds_of_weight);
    Map map = random_map(150, Rate::from_mbps(1), extra_links);
    std::map<std::pair<std::size_t, std::size_t>, double> weight_of;
    std::vector<double> weights;
    const std::size_t first_links = map.links.size();
    for (std::size_t i = 0; i < first_links + extra_links; ++i) {
        const Map::Link link =
            i < first_links ? map.links[i] : Map::Link{dice() % 150, dice() % 150, {}};
        const auto weight = static_cast<double>(dice() % kinds_of_weight);
        if (link.from != link.to &&
            weight_of.emplace(std::minmax(link.from, link.to), weight).second) {
            weights.push_back(weight);
            if (i >= first_links) {
                map.links.push_back(link);
            }
        }
    }
    std::vector<std::size_t> all(map.nodes.size());
    std::iota(all.begin(), all.end(), 0);

    Hierarchy hierarchy(map, weights);
    for (std::size_t from = 0; from < all.size(); from += 31) {
        const std::vector<std::size_t> parents = Graph::of(map).parents(from, all, weights);
        for (const std::size_t to : all) {
            const std::vector<std::size_t> path = hierarchy.path(from, to);
            double excess = 0;
            for (std::size_t i = 1; i < path.size(); ++i) {
                excess += weight_of.at(std::minmax(path[i - 1], path[i]));
            }
            for (std::size_t node = to; node != from; node = parents[node]) {
                excess -= weight_of.at(std::minmax(node, parents[node]));
            }
            REQUIRE((path.front() == from && path.back() == to));
            REQUIRE(excess == 0);
            REQUIRE(std::set(path.begin(), path.end()).size() == path.size());
        }
    }
}
