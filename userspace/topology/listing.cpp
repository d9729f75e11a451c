// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/listing.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "model/input_error.h"
#include "model/text.h"
#include "topology/names.h"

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

std::vector<std::string> unique_names(Listing& listing) {
    Namer namer("nodes", listing.guesses);
    std::vector<std::string> names;
    std::map<std::string, std::string> spellings;
    for (const Listing::Node& node : listing.nodes) {
        names.push_back(namer.name(node.name, true, names.size()));
        const std::string& first =
            spellings.try_emplace(folded(node.name), node.name).first->second;
        if (first != node.name) {
            listing.guesses.add(
                "the file keeps these nodes apart, though they differ only in case or spacing",
                quote(first) + " and " + quote(node.name));
        }
    }
    return names;
}

std::string ends_of(const Listing& listing, const Listing::Edge& edge) {
    return quote(listing.nodes[edge.from].name) + " to " + quote(listing.nodes[edge.to].name);
}

// Where only some links lack it, it may have been forgotten.
void name_gaps(Listing& listing, const auto& values, const std::string& what) {
    if (std::ranges::any_of(values, [](const auto& value) { return value.has_value(); })) {
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (!values[i]) {
                listing.guesses.add("these links have no " + what,
                                    ends_of(listing, listing.edges[i]));
            }
        }
    }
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
    std::vector<std::optional<double>> weights;
    for (const Listing::Edge& edge : listing.edges) {
        weights.push_back(edge.weight > 0 ? std::optional(edge.weight) : std::nullopt);
        capacities.push_back(edge.capacity.value_or(0) > 0 ? edge.capacity : std::nullopt);
        delays.push_back(edge.delay || !on_earth
                             ? edge.delay
                             : delay_between(listing.nodes[edge.from], listing.nodes[edge.to]));
        if (!edge.delay && delays.back()) {
            listing.assume("Delays are those of fibre along the great circle, and at least " +
                           format_time(kShortest) + ".");
        }
    }
    name_gaps(listing, capacities, "capacity");
    name_gaps(listing, delays, "delay");
    name_gaps(listing, weights, "weight, so no weight is heeded");
    count_links(listing, fill_with_median(capacities, 1e9),
                "no capacity is given, so it is the median, or 1gbit.");
    count_links(listing, fill_with_median(delays, Seconds(0.005)),
                "no delay is given, and no coordinates, so the delay is the median, or 5ms.");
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
        if (const Map::Link& first = links[entry->second];
            first.delay != edge.delay || first.weight != edge.weight) {
            listing.guesses.add(
                "where links between two nodes differ in delay or weight, the first one's are "
                "taken",
                ends_of(listing, edge));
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

std::optional<std::size_t> Listing::find_alike(const std::string& name) {
    if (const auto exact = keys.find(name); exact != keys.end()) {
        return exact->second;
    }
    for (std::size_t node = by_folded_name_.size(); node < nodes.size(); ++node) {
        by_folded_name_.emplace(folded(nodes[node].name), node);
    }
    const auto [first, end] = by_folded_name_.equal_range(folded(name));
    if (first == end) {
        return std::nullopt;
    }
    if (std::next(first) != end) {
        throw InputError("more than one node could be meant by " + quote(name));
    }
    guesses.add("names that differ only in case or spacing are taken as one",
                quote(name) + " as " + quote(nodes[first->second].name));
    return keys[name] = first->second;
}

std::size_t Listing::find_typed(const std::string& name) {
    const std::optional<std::size_t> node = find_alike(name);
    return node ? *node : find(name);
}

std::size_t Listing::find_or_add_typed(const std::string& name) {
    const std::optional<std::size_t> node = find_alike(name);
    return node ? *node : add_node(name, {name});
}

void Listing::assume(const std::string& sentence) {
    if (std::ranges::count(assumptions, sentence) == 0) {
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
    std::vector<std::string> nodes = unique_names(listing);
    listing.guesses.append_to(listing.assumptions);
    return {name, std::move(nodes), std::move(links), std::move(listing.assumptions),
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
