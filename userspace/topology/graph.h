// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <igraph.h>

#include <memory>

#include "topology/map.h"

namespace linmimd::topology {

// The owner of an igraph graph. It turns igraph's errors, which would abort, into InputError.
class Graph {
public:
    // GML or GraphML, whichever the text is.
    static Graph read(const std::string& name, std::string text);
    static Graph of(const Map& map);

    [[nodiscard]] std::size_t node_count() const { return igraph_vcount(graph_.get()); }
    [[nodiscard]] std::size_t edge_count() const { return igraph_ecount(graph_.get()); }
    [[nodiscard]] bool is_directed() const { return igraph_is_directed(graph_.get()); }
    [[nodiscard]] std::pair<std::size_t, std::size_t> ends(std::size_t edge) const;

    // An attribute as text, or empty where there is none.
    [[nodiscard]] std::string node_attribute(std::size_t node, const char* name) const;
    [[nodiscard]] std::string edge_attribute(std::size_t edge, const char* name) const;

    // For each node, a number that it shares with just the nodes that it can reach.
    [[nodiscard]] std::vector<std::size_t> components() const;
    // For each node on the lightest paths to the targets, the one before it.
    [[nodiscard]] std::vector<std::size_t> parents(std::size_t from,
                                                   const std::vector<std::size_t>& targets,
                                                   const std::vector<double>& weights) const;

private:
    explicit Graph(const igraph_t& graph);

    std::shared_ptr<igraph_t> graph_;
};

}  // namespace linmimd::topology
