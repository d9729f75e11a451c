// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/zoo.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <numbers>
#include <regex>
#include <set>

#include "model/input_error.h"
#include "topology/graph.h"

namespace linmimd::topology {
namespace {

constexpr Seconds kShortest{0.0005};

std::optional<double> number_in(const std::string& text) {
    try {
        return parse_number(text);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

// Light in fibre, along the great circle.
std::optional<Seconds> delay_between(const Graph& graph, std::size_t a, std::size_t b) {
    constexpr double kEarthRadiusKm = 6371;
    constexpr double kFibreKmPerSecond = 200000;
    std::vector<double> radians;
    for (const std::size_t node : {a, b}) {
        for (const char* name : {"Latitude", "Longitude"}) {
            const auto degrees = number_in(graph.node_attribute(node, name));
            if (!degrees) {
                return std::nullopt;
            }
            radians.push_back(*degrees * std::numbers::pi / 180);
        }
    }
    const double cosine =
        std::sin(radians[0]) * std::sin(radians[2]) +
        std::cos(radians[0]) * std::cos(radians[2]) * std::cos(radians[1] - radians[3]);
    return std::max(kShortest, Seconds(kEarthRadiusKm * std::acos(std::clamp(cosine, -1.0, 1.0)) /
                                       kFibreKmPerSecond));
}

std::vector<std::string> node_names(const Graph& graph) {
    std::vector<std::string> names;
    std::set<std::string> taken;
    for (std::size_t node = 0; node < graph.node_count(); ++node) {
        std::string name = printable(graph.node_attribute(node, "label").substr(0, 40));
        while (name.empty() || !taken.insert(name).second) {
            name += fmt::format("#{}", node);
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

}  // namespace

std::optional<Rate> rate_in_label(const std::string& label) {
    const std::string text = lower_case(label.substr(0, 200));
    std::smatch match;
    if (std::regex_search(text, match,
                          std::regex(R"((\d{1,6}(?:\.\d+)?) ?([kmgt])(?:b|e\b|ige|\b))"))) {
        const double exponent = 1.0 + static_cast<double>(std::string("kmgt").find(match[2].str()));
        return Rate{std::stod(match[1]) * std::pow(1000, exponent)};
    }
    if (std::regex_search(text, match, std::regex(R"(\b(oc|stm)[- ]?(\d{1,4}))"))) {
        return Rate::from_mbps((match[1] == "oc" ? 51.84 : 155.52) * std::stod(match[2]));
    }
    for (const auto& [pattern, mbps] : {std::pair{R"(\b(t|ds)-?1\b)", 1.544},
                                        {R"(\b(t|ds)-?3\b)", 44.736},
                                        {R"(\be-?1\b)", 2.048},
                                        {R"(\be-?3\b)", 34.368},
                                        {R"(\bgige\b|gigabit)", 1000},
                                        {"fast ethernet", 100}}) {
        if (std::regex_search(text, std::regex(pattern))) {
            return Rate::from_mbps(mbps);
        }
    }
    return std::nullopt;
}

Map read_zoo(const TextFile& file) {
    const Graph graph = Graph::read(file.name, file.text);
    Map map{std::filesystem::path(file.name).stem(), node_names(graph), {}, {}};
    const auto assume = [&](std::size_t links, std::string_view what) {
        if (links > 0) {
            map.assumptions.push_back(
                fmt::format("{} of {} links: {}", links, graph.edge_count(), what));
        }
    };

    std::vector<std::optional<Rate>> rates;
    std::vector<std::optional<Seconds>> delays;
    std::map<std::string, std::optional<Rate>> labels;
    std::size_t from_labels = 0;
    for (std::size_t edge = 0; edge < graph.edge_count(); ++edge) {
        std::optional<Rate> rate =
            Rate{number_in(graph.edge_attribute(edge, "LinkSpeedRaw")).value_or(0)};
        if (rate->bits_per_second <= 0) {
            const std::string label = graph.edge_attribute(edge, "LinkLabel") + " " +
                                      graph.edge_attribute(edge, "LinkType");
            rate = labels.contains(label) ? labels[label] : labels[label] = rate_in_label(label);
            rate = rate && rate->bits_per_second > 0 ? rate : std::nullopt;
            from_labels += rate ? 1 : 0;
        }
        rates.push_back(rate);
        delays.push_back(delay_between(graph, graph.ends(edge).first, graph.ends(edge).second));
    }
    map.assumptions.emplace_back("Delays are those of fibre along the great circle, and at least " +
                                 format_time(kShortest) + ".");
    assume(from_labels, "the capacity is read from the label.");
    assume(fill_with_median(rates, Rate::from_mbps(1000)),
           "no capacity is given, so it is the median.");
    assume(fill_with_median(delays, Seconds(0.005)),
           "an end has no coordinates, so the delay is the median, or 5ms.");

    std::map<std::pair<std::size_t, std::size_t>, std::size_t> joined;
    for (std::size_t edge = 0; edge < graph.edge_count(); ++edge) {
        const auto [from, to] = graph.ends(edge);
        if (from == to) {
            continue;
        }
        const auto [entry, added] = joined.try_emplace({from, to}, map.links.size());
        if (added) {
            map.links.push_back({from, to, {}, *delays[edge]});
        }
        map.links[entry->second].rate.bits_per_second += rates[edge]->bits_per_second;
    }
    assume(graph.edge_count() - map.links.size(),
           "a parallel link adds to its twin's capacity, and a loop is left out.");
    if (map.links.empty()) {
        throw InputError(file.name + ": the graph has no links");
    }
    return map;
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
    map.assumptions.push_back(fmt::format("Capacities are scaled so that {} becomes {}.",
                                          format_rate({fastest}), format_rate(top)));
    if (raised > 0) {
        map.assumptions.push_back(fmt::format(
            "{} slow links are raised to a tenth of that, or they would carry almost nothing.",
            raised));
    }
}

}  // namespace linmimd::topology
