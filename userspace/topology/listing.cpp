// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/listing.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <set>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::topology {
namespace {

constexpr Seconds kShortest{0.0005};

std::optional<Seconds> delay_between(const Listing::Node& a, const Listing::Node& b) {
    constexpr double kEarthRadiusKm = 6371;
    constexpr double kRadians = std::numbers::pi / 180;
    if (!a.latitude || !a.longitude || !b.latitude || !b.longitude) {
        return std::nullopt;
    }
    const double cosine = std::sin(*a.latitude * kRadians) * std::sin(*b.latitude * kRadians) +
                          std::cos(*a.latitude * kRadians) * std::cos(*b.latitude * kRadians) *
                              std::cos((*a.longitude - *b.longitude) * kRadians);
    return fibre_delay(kEarthRadiusKm * std::acos(std::clamp(cosine, -1.0, 1.0)));
}

std::vector<std::string> unique_names(const std::vector<Listing::Node>& nodes) {
    std::vector<std::string> names;
    std::set<std::string> taken;
    for (const Listing::Node& node : nodes) {
        std::size_t length = std::min<std::size_t>(node.name.size(), 40);
        while (length > 0 && (node.name[length] & 0xc0) == 0x80) {
            --length;
        }
        std::string name = printable(node.name.substr(0, length));
        while (name.empty() || !taken.insert(name).second) {
            name += fmt::format("#{}", names.size());
        }
        names.push_back(name);
    }
    return names;
}

// Gives the median of the known values to those that are unknown, and returns how many those were.
template <typename T>
std::size_t fill_with_median(std::vector<std::optional<T>>& values, T if_none_known) {
    std::vector<std::optional<T>> known = values;
    const std::size_t unknown = std::erase(known, std::nullopt);
    std::ranges::sort(known, [](const auto& a, const auto& b) { return *a < *b; });
    for (auto& value : values) {
        value = value.value_or(known.empty() ? if_none_known : *known[known.size() / 2]);
    }
    return unknown;
}

void count_links(Listing& listing, std::size_t links, std::string_view what) {
    if (links > 0) {
        listing.assume(fmt::format("{} of {} links: {}", links, listing.edges.size(), what));
    }
}

void settle_units(Listing& listing, std::optional<Rate> given) {
    double largest = 0;
    for (const Listing::Edge& edge : listing.edges) {
        largest = std::max(largest, edge.unitless ? edge.capacity.value_or(0) : 0);
    }
    // No link has ten million Mbit/s.
    const double unit = given ? given->bits_per_second : largest >= 1e7 ? 1 : 1e6;
    if (!given && (largest > 0 || listing.unitless_demands)) {
        listing.assume(fmt::format(
            "The file gives rates no unit, so they are read as {}; --unit sets another.",
            unit > 1 ? "Mbit/s" : "bit/s"));
    }
    for (Listing::Edge& edge : listing.edges) {
        if (edge.capacity && edge.unitless) {
            *edge.capacity *= unit;
        }
    }
    for (Map::Demand& demand : listing.demands) {
        demand.rate.bits_per_second *= listing.unitless_demands ? unit : 1;
    }
}

void fill_gaps(Listing& listing) {
    const bool on_earth = std::ranges::all_of(listing.nodes, [](const Listing::Node& node) {
        return std::abs(node.latitude.value_or(0)) <= 90 &&
               std::abs(node.longitude.value_or(0)) <= 360;
    });
    if (!on_earth) {
        listing.assume("The coordinates are not degrees, and are not used.");
    }
    std::vector<std::optional<double>> capacities;
    std::vector<std::optional<Seconds>> delays;
    for (const Listing::Edge& edge : listing.edges) {
        capacities.push_back(edge.capacity.value_or(0) > 0 ? edge.capacity : std::nullopt);
        delays.push_back(edge.delay || !on_earth
                             ? edge.delay
                             : delay_between(listing.nodes[edge.from], listing.nodes[edge.to]));
        if (!edge.delay && delays.back()) {
            listing.assume("Delays are those of fibre along the great circle, and at least " +
                           format_time(kShortest) + ".");
        }
    }
    count_links(listing, fill_with_median(capacities, 1e9),
                "no capacity is given, so it is the median, or 1gbit.");
    count_links(listing, fill_with_median(delays, Seconds(0.005)),
                "an end has no coordinates, so the delay is the median, or 5ms.");
    for (std::size_t i = 0; i < delays.size(); ++i) {
        listing.edges[i].capacity = capacities[i];
        listing.edges[i].delay = delays[i];
    }
}

std::vector<Map::Link> join_edges(Listing& listing) {
    std::vector<Map::Link> links;
    std::vector<std::array<double, 2>> ways;  // each link's capacity, in each direction
    std::map<std::pair<std::size_t, std::size_t>, std::size_t> joined;
    std::size_t repeats = 0;
    for (const Listing::Edge& edge : listing.edges) {
        if (edge.from == edge.to) {
            ++repeats;
            continue;
        }
        const auto [entry, added] =
            joined.try_emplace(std::minmax(edge.from, edge.to), links.size());
        if (added) {
            links.push_back(
                {entry->first.first, entry->first.second, {}, edge.delay.value(), edge.weight});
            ways.emplace_back();
        }
        double& way = ways[entry->second][listing.directed && edge.from > edge.to ? 1 : 0];
        repeats += way > 0 ? 1 : 0;
        way += edge.capacity.value();
    }
    std::size_t uneven = 0;
    std::size_t one_way = 0;
    for (std::size_t i = 0; i < links.size(); ++i) {
        const auto [less, more] = std::minmax(ways[i][0], ways[i][1]);
        links[i].rate = {less > 0 ? less : more};
        uneven += less > 0 && less < more ? 1 : 0;
        one_way += listing.directed && less == 0 ? 1 : 0;
    }
    count_links(listing, repeats,
                "a parallel link adds to its twin's capacity, and a loop is left out.");
    count_links(listing, uneven, "the two directions differ, and both get the lesser capacity.");
    count_links(listing, one_way,
                "only one direction is listed, and the other gets the same capacity.");
    return links;
}

}  // namespace

std::size_t Listing::add_node(const std::string& key, Node node) {
    if (!keys.try_emplace(key, nodes.size()).second) {
        throw InputError("two nodes are called " + quote(key));
    }
    nodes.push_back(std::move(node));
    return nodes.size() - 1;
}

std::size_t Listing::find(const std::string& key) const {
    const auto found = keys.find(key);
    if (found == keys.end()) {
        throw InputError("the network has no node " + quote(key));
    }
    return found->second;
}

void Listing::assume(const std::string& sentence) {
    constexpr std::size_t kMost = 50;
    if (assumptions.size() < kMost && std::ranges::count(assumptions, sentence) == 0) {
        assumptions.push_back(sentence);
    }
}

Seconds fibre_delay(double kilometres) {
    constexpr double kKmPerSecond = 200000;
    return std::max(kShortest, Seconds(kilometres / kKmPerSecond));
}

Map to_map(Listing listing, const std::string& name, std::optional<Rate> unit) {
    settle_units(listing, unit);
    fill_gaps(listing);
    std::vector<Map::Link> links = join_edges(listing);
    if (links.empty()) {
        throw InputError(name + ": the graph has no links");
    }
    return {name, unique_names(listing.nodes), std::move(links), std::move(listing.assumptions),
            std::move(listing.demands)};
}

void scale_rates(Map& map, Rate top) {
    double fastest = 0;
    for (const Map::Link& link : map.links) {
        fastest = std::max(fastest, link.rate.bits_per_second);
    }
    int raised = 0;
    for (Map::Link& link : map.links) {
        const double share = link.rate.bits_per_second / fastest;
        raised += share < 0.1 ? 1 : 0;
        link.rate = {std::max(1.0, std::round(std::max(share, 0.1) * top.bits_per_second / 1000)) *
                     1000};
    }
    for (Map::Demand& demand : map.demands) {
        demand.rate.bits_per_second *= top.bits_per_second / fastest;
    }
    map.assumptions.push_back(
        fmt::format("Capacities are scaled so that {} becomes {}; --scale-to none keeps them.",
                    format_rate({fastest}), format_rate(top)));
    if (raised > 0) {
        map.assumptions.push_back(fmt::format(
            "{} slow links are raised to a tenth of that, or they would carry almost nothing.",
            raised));
    }
}

}  // namespace linmimd::topology
