// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <optional>

#include "topology/guesses.h"
#include "topology/map.h"

namespace linmimd::topology {

// A network as some file lists it, with that file's gaps and repeats.
struct Listing {
    struct Node {
        std::string name;
        std::optional<double> latitude{};
        std::optional<double> longitude{};
    };
    struct Edge {
        std::size_t from = 0;
        std::size_t to = 0;
        std::optional<double> capacity{};  // bit/s
        std::optional<Seconds> delay{};
        double weight = 0;
        bool unitless = false;  // the capacity is a bare number
    };

    // Nodes are found by whatever the file calls them. An unknown or repeated key is an InputError.
    std::size_t add_node(const std::string& key, Node node);
    [[nodiscard]] std::size_t find(const std::string& key) const;
    // The same for a name that a person typed, which may differ in case or spacing.
    std::size_t find_typed(const std::string& name);
    std::size_t find_or_add_typed(const std::string& name);
    // For the user; each sentence is kept once.
    void assume(const std::string& sentence);

    std::vector<Node> nodes;
    std::map<std::string, std::size_t> keys;
    std::vector<Edge> edges;
    bool directed = false;
    std::vector<Map::Demand> demands;
    bool unitless_demands = false;
    std::vector<std::string> assumptions;
    Guesses guesses;

private:
    std::optional<std::size_t> find_alike(const std::string& name);

    std::multimap<std::string, std::size_t> by_folded_name_;  // of the first so many nodes
};

// Fills the gaps and joins the repeats, and says how. `unit` is that of bare numbers.
Map to_map(Listing listing, const std::string& name, std::optional<Rate> unit);

// Makes the fastest link run at `top`, and none slower than a tenth of that. Demands go along.
void scale_rates(Map& map, Rate top);

Seconds fibre_delay(double kilometres);

}  // namespace linmimd::topology
