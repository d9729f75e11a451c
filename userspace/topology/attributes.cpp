// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/attributes.h"

#include <fmt/core.h>

#include "model/input_error.h"
#include "model/text.h"
#include "topology/label.h"

namespace linmimd::topology {
namespace {

std::string first_of(const Attributes& attributes, std::initializer_list<const char*> names) {
    for (const char* name : names) {
        if (std::string text = attributes(name); !text.empty()) {
            return text;
        }
    }
    return "";
}

std::optional<double> number_in(const std::string& text) {
    try {
        return text.empty() ? std::nullopt : std::optional(parse_number(text));
    } catch (const InputError&) {
        return std::nullopt;
    }
}

std::optional<double> labelled_capacity(Listing& listing, const std::string& label) {
    const std::optional<Rate> rate = label.empty() ? std::nullopt : rate_in_label(label);
    if (!rate) {
        return std::nullopt;
    }
    listing.assume("Where no number gives a capacity, it is read from the label.");
    if (is_doubtful_label(label)) {
        listing.guesses.add(
            "labels do not give one rate",
            fmt::format("{} is ambiguous and is read as {}", quote(label), format_rate(*rate)));
    }
    return rate->bits_per_second;
}

std::optional<Seconds> delay_from(Listing& listing, const Attributes& attributes) {
    const std::string text = first_of(attributes, {"delay", "latency", "Delay", "Latency"});
    if (const auto bare = number_in(text)) {
        listing.assume("The file gives delays no unit, so they are read as milliseconds.");
        return Seconds(*bare / 1000);
    }
    if (!text.empty()) {
        return parse_time(text);
    }
    const auto distance = number_in(first_of(attributes, {"dist", "distance"}));
    if (distance) {
        listing.assume("Distances are read as kilometres of fibre.");
    }
    return distance ? std::optional(fibre_delay(*distance)) : std::nullopt;
}

}  // namespace

Listing::Node node_from(const Attributes& attributes) {
    return {first_of(attributes, {"label", "name", "id"}),
            number_in(first_of(attributes, {"Latitude", "latitude", "lat"})),
            number_in(first_of(attributes, {"Longitude", "longitude", "lon", "lng", "long"}))};
}

void add_edge(Listing& listing, std::size_t from, std::size_t to, const Attributes& attributes) {
    Listing::Edge edge{from, to, number_in(attributes("LinkSpeedRaw")),
                       delay_from(listing, attributes)};
    const std::string given =
        first_of(attributes, {"capacity", "bandwidth", "bw", "Capacity", "Bandwidth"});
    if (edge.capacity.value_or(0) <= 0 && !given.empty()) {
        edge.unitless = number_in(given).has_value();
        edge.capacity = edge.unitless ? number_in(given) : labelled_capacity(listing, given);
        if (edge.capacity.value_or(-1) < 0) {
            throw InputError(quote(given) + " is no capacity");
        }
    } else if (edge.capacity.value_or(0) <= 0) {
        edge.capacity = labelled_capacity(
            listing, std::string(trim(first_of(attributes, {"LinkLabel", "label"}) + " " +
                                      attributes("LinkType"))));
    }
    listing.edges.push_back(edge);
}

}  // namespace linmimd::topology
