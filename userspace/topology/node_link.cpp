// SPDX-License-Identifier: GPL-2.0-or-later
// Node-link JSON, as NetworkX and TopoHub write it.
#include "model/input_error.h"
#include "model/json.h"
#include "topology/attributes.h"
#include "topology/formats.h"

namespace linmimd::topology {
namespace {

std::string text_of(const Json& value) {
    return value.is_string() ? value.get<std::string>() : value.is_null() ? "" : value.dump();
}

Attributes attributes_of(const Json& object) {
    return
        [&object](const char* name) { return object.contains(name) ? text_of(object[name]) : ""; };
}

Listing listing_of(const Json& root) {
    Listing listing;
    listing.directed = root.value("directed", false);
    for (const Json& entry : root.at("nodes")) {
        Listing::Node node = node_from(attributes_of(entry));
        if (!node.latitude && entry.contains("pos") && entry["pos"].is_array()) {
            node.longitude = entry["pos"].at(0).get<double>();
            node.latitude = entry["pos"].at(1).get<double>();
        }
        listing.add_node(
            entry.contains("id") ? text_of(entry["id"]) : std::to_string(listing.nodes.size()),
            node);
    }
    for (const Json& entry : root.at(root.contains("edges") ? "edges" : "links")) {
        add_edge(listing, listing.find(text_of(entry.at("source"))),
                 listing.find(text_of(entry.at("target"))), attributes_of(entry));
    }
    if (root.contains("graph") && root["graph"].contains("demands")) {
        for (const auto& row : root["graph"]["demands"].items()) {
            for (const auto& cell : row.value().items()) {
                if (const double amount = cell.value().get<double>(); amount != 0) {
                    listing.demands.push_back(
                        {listing.find(row.key()), listing.find(cell.key()), {amount}});
                    listing.unitless_demands = true;
                }
            }
        }
    }
    return listing;
}

}  // namespace

Listing read_node_link(const TextFile& file) {
    const auto shallow = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
        constexpr int kDeepest = 32;
        if (depth > kDeepest) {
            throw InputError("it is nested too deeply");
        }
        return true;
    };
    try {
        return listing_of(Json::parse(file.text, shallow));
    } catch (const Json::exception& error) {
        throw InputError(file.name + ": not node-link JSON: " +
                         printable(std::string(error.what()).substr(0, 200)));
    } catch (const InputError& error) {
        throw InputError(file.name + ": " + error.what());
    }
}

}  // namespace linmimd::topology
