// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/routes.h"

#include <algorithm>

#include "topology/graph.h"
#include "topology/hierarchy.h"
#include "topology/scenario_text.h"

namespace linmimd::topology {
namespace {

// The routes so far, and the least that they add up to in a scenario file.
class Routes {
public:
    Routes(const Map& map, const std::vector<Map::Demand>& demands)
        : map_(map), routes_(demands.size()) {
        constexpr std::size_t kFlowBytes = 37;
        constexpr std::size_t kMaxBytes = 14;
        for (const Map::Demand& demand : demands) {
            flow_bytes_ += kFlowBytes + demand.name.size() + (demand.rate > Rate{} ? kMaxBytes : 0);
        }
        check_scenario_size(flow_bytes_);
    }

    void keep(std::size_t demand, std::vector<std::size_t> nodes) {
        for (const std::size_t node : nodes) {
            path_bytes_ += map_.nodes[node].size() + std::string_view(R"("", )").size();
        }
        check_scenario_size(flow_bytes_ + path_bytes_);
        routes_[demand] = std::move(nodes);
    }

    // If those so far are a fair sample, the rest need not be found to see that they will not fit.
    void look_ahead(std::size_t sample) const {
        constexpr std::size_t kLeastSample = 5000;
        if (sample >= kLeastSample) {
            check_scenario_size(flow_bytes_ + path_bytes_ * routes_.size() / sample / 10 * 9);
        }
    }

    std::vector<std::vector<std::size_t>> take() { return std::move(routes_); }

private:
    const Map& map_;
    std::vector<std::vector<std::size_t>> routes_;
    std::size_t flow_bytes_ = 0;
    std::size_t path_bytes_ = 0;
};

}  // namespace

std::vector<std::vector<std::size_t>> route(const Map& map, const std::vector<Map::Demand>& demands,
                                            const std::vector<double>& weights) {
    // Sources times links. Up to here, a search of the whole network from each source is as quick.
    constexpr std::size_t kCheapSearches = 1'000'000;

    Routes routes(map, demands);
    std::map<std::size_t, std::vector<std::size_t>> demands_from;
    for (std::size_t i = 0; i < demands.size(); ++i) {
        demands_from[demands[i].from].push_back(i);
    }
    // The two ways choose differently between equal paths, and a seed must always give the same.
    if (!map.seeded && demands_from.size() * map.links.size() > kCheapSearches) {
        // A prime above any count of demands, so steps of it come to each once, well spread.
        constexpr std::size_t kStride = 2'654'435'761;
        Hierarchy hierarchy(map, weights);
        for (std::size_t done = 0; done < demands.size(); ++done) {
            const std::size_t i = done * kStride % demands.size();
            routes.look_ahead(done);
            routes.keep(i, hierarchy.path(demands[i].from, demands[i].to));
        }
        return routes.take();
    }
    const Graph graph = Graph::of(map);
    for (const auto& [from, members] : demands_from) {
        std::vector<std::size_t> wanted(members.size());
        std::ranges::transform(members, wanted.begin(),
                               [&](std::size_t i) { return demands[i].to; });
        const std::vector<std::size_t> parents = graph.parents(from, wanted, weights);
        for (const std::size_t i : members) {
            std::vector<std::size_t> nodes{demands[i].to};
            while (nodes.back() != from) {
                nodes.push_back(parents.at(nodes.back()));
            }
            routes.keep(i, {nodes.rbegin(), nodes.rend()});
        }
    }
    return routes.take();
}

}  // namespace linmimd::topology
