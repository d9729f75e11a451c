// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/import.h"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <regex>

#include "model/input_error.h"
#include "topology/formats.h"
#include "topology/names.h"

namespace linmimd::topology {
namespace {

// A name must match itself whether its accents were saved apart or not, and whatever its spaces.
TextFile regular(const TextFile& file) {
    const auto plain_space = [](utf8proc_int32_t code, void*) -> utf8proc_int32_t {
        return utf8proc_category(code) == UTF8PROC_CATEGORY_ZS ? ' ' : code;
    };
    utf8proc_uint8_t* made = nullptr;
    const utf8proc_ssize_t size = utf8proc_map_custom(
        reinterpret_cast<const utf8proc_uint8_t*>(file.text.data()), std::ssize(file.text), &made,
        static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE), plain_space, nullptr);
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owner(made, std::free);
    if (size < 0) {
        throw InputError(fmt::format("{}: {}", file.name, utf8proc_errmsg(size)));
    }
    return {file.name, std::string(made, made + size)};
}

Format format_of(const TextFile& file) {
    constexpr std::size_t kHeadBytes = 4096;
    const std::string head = lower_case(trim(file.text).substr(0, kHeadBytes));
    const auto has_line = [&](const char* pattern) {
        return std::regex_search(
            head, std::regex(pattern, std::regex::ECMAScript | std::regex::multiline));
    };
    if (head.starts_with('<')) {
        return head.find("<network") != std::string::npos ? Format::kSndlib : Format::kGraph;
    }
    return head.starts_with('{')                                ? Format::kNodeLink
           : has_line(R"(^\?sndlib|^ *(nodes|demands) *\( *$)") ? Format::kSndlib
           : has_line(R"(^(nodes|demands) \d+ *$)")             ? Format::kRepetita
           : has_line(R"(\bgraph\s*\[)") || lower_case(file.name).ends_with(".gml")
               ? Format::kGraph
               : Format::kSheet;
}

Listing read_network(const Source& source) {
    const auto& [file, format] = source;
    switch (format) {
        case Format::kGraph:
            return read_graph(file);
        case Format::kNodeLink:
            return read_node_link(file);
        case Format::kSndlib:
            return read_sndlib(file);
        case Format::kRepetita:
            return read_repetita(file);
        default:
            return read_link_sheet(file);
    }
}

void replace_demands(const Source& source, Listing& listing) {
    const auto& [file, format] = source;
    listing.demands.clear();
    listing.unitless_demands = false;
    // A name that two nodes have finds neither.
    std::map<std::string, std::size_t> uses;
    for (const Listing::Node& node : listing.nodes) {
        ++uses[node.name];
    }
    for (std::size_t node = 0; node < listing.nodes.size(); ++node) {
        if (const std::string& name = listing.nodes[node].name; uses[name] == 1) {
            listing.keys[name] = node;
        }
    }
    if (format == Format::kGraph || format == Format::kNodeLink) {
        throw InputError(file.name +
                         ": demands must be in CSV, or in SNDlib's or Repetita's format");
    }
    (format == Format::kSndlib     ? add_sndlib_demands
     : format == Format::kRepetita ? add_repetita_demands
                                   : add_demand_sheet)(file, listing);
    if (listing.demands.empty()) {
        throw InputError(file.name + ": it has no demands");
    }
}

void check_ranges(const Map& map, const std::string& file) {
    const auto refuse = [&](std::size_t from, std::size_t to, std::string_view cause) {
        return InputError(fmt::format("{}: from {} to {}, {}", file, quote(map.nodes[from]),
                                      quote(map.nodes[to]), cause));
    };
    for (const Map::Link& link : map.links) {
        if (!(link.rate >= Rate{1e3} && link.rate <= Rate{1e14})) {
            throw refuse(link.from, link.to,
                         "the capacity is not from 1kbit to 100tbit; check its unit");
        }
        if (link.delay < Seconds(0) || link.delay > Seconds(10) || link.weight < 0) {
            throw refuse(link.from, link.to,
                         "the delay is not from 0 to 10s, or the weight is negative");
        }
    }
    for (const Map::Demand& demand : map.demands) {
        if (!(demand.rate >= Rate{} && demand.rate <= Rate{1e14})) {
            throw refuse(demand.from, demand.to,
                         "the demand is not from 0 to 100tbit; check its unit");
        }
    }
}

}  // namespace

Source::Source(const TextFile& saved) : file(regular(saved)), format(format_of(file)) {}

Map import_map(const Source& network, const std::optional<Source>& demands,
               std::optional<Rate> unit) {
    Listing listing = read_network(network);
    if (demands) {
        replace_demands(*demands, listing);
    }
    Map map = to_map(std::move(listing), network.file.name, unit);
    map.name = fitted(std::filesystem::path(network.file.name).stem());
    check_ranges(map, network.file.name);
    return map;
}

}  // namespace linmimd::topology
