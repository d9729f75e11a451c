// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::topology {
namespace {

std::string first_error;

void prepare_library() {
    first_error.clear();
    igraph_set_attribute_table(&igraph_cattribute_table);
    igraph_set_warning_handler(igraph_warning_handler_ignore);
    igraph_set_error_handler([](const char* reason, const char*, int, igraph_error_t) {
        if (first_error.empty()) {
            first_error = printable(trim(reason));
        }
        IGRAPH_FINALLY_FREE();
    });
}

void check(igraph_error_t result, const std::string& context) {
    if (result != IGRAPH_SUCCESS) {
        throw InputError(context + ": " + first_error);
    }
}

std::string attribute(const igraph_t* graph, igraph_attribute_elemtype_t kind, std::size_t index,
                      const char* name) {
    igraph_attribute_type_t type{};
    if (!igraph_cattribute_has_attr(graph, kind, name) ||
        igraph_cattribute_table.gettype(graph, &type, kind, name) != IGRAPH_SUCCESS) {
        return "";
    }
    const bool of_node = kind == IGRAPH_ATTRIBUTE_VERTEX;
    const auto id = static_cast<igraph_integer_t>(index);
    if (type == IGRAPH_ATTRIBUTE_STRING) {
        return std::string(
            trim((of_node ? igraph_cattribute_VAS : igraph_cattribute_EAS)(graph, name, id)));
    }
    const double number =
        type == IGRAPH_ATTRIBUTE_NUMERIC
            ? (of_node ? igraph_cattribute_VAN : igraph_cattribute_EAN)(graph, name, id)
            : NAN;
    return std::isfinite(number) ? fmt::format("{}", number) : "";
}

// The text is UTF-8 by now, whatever its XML declaration says.
void drop_declaration(std::string& text) {
    if (text.starts_with("<?xml") && text.find("?>") != std::string::npos) {
        text.erase(0, text.find("?>") + 2);
    }
}

}  // namespace

Graph::Graph(const igraph_t& graph)
    : graph_(new igraph_t(graph), [](igraph_t* owned) {
          igraph_destroy(owned);
          delete owned;
      }) {}

Graph Graph::read(const std::string& name, std::string text) {
    prepare_library();
    const bool is_xml = trim(text).starts_with('<');
    if (is_xml && text.find("<!ENTITY") != std::string::npos) {
        throw InputError(name + ": XML entity declarations are not accepted");
    }
    drop_declaration(text);
    text += '\n';
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(
        fmemopen(text.data(), text.size(), "r"), std::fclose);
    igraph_t graph{};
    check(is_xml ? igraph_read_graph_graphml(&graph, stream.get(), 0)
                 : igraph_read_graph_gml(&graph, stream.get()),
          name);
    return Graph(graph);
}

Graph Graph::of(const Map& map) {
    prepare_library();
    std::vector<igraph_integer_t> ends;
    for (const Map::Link& link : map.links) {
        ends.push_back(static_cast<igraph_integer_t>(link.from));
        ends.push_back(static_cast<igraph_integer_t>(link.to));
    }
    igraph_vector_int_t view;
    igraph_t graph{};
    check(igraph_create(&graph, igraph_vector_int_view(&view, ends.data(), std::ssize(ends)),
                        std::ssize(map.nodes), false),
          map.name);
    return Graph(graph);
}

std::pair<std::size_t, std::size_t> Graph::ends(std::size_t edge) const {
    return {IGRAPH_FROM(graph_.get(), edge), IGRAPH_TO(graph_.get(), edge)};
}

std::string Graph::node_attribute(std::size_t node, const char* name) const {
    return attribute(graph_.get(), IGRAPH_ATTRIBUTE_VERTEX, node, name);
}

std::string Graph::edge_attribute(std::size_t edge, const char* name) const {
    return attribute(graph_.get(), IGRAPH_ATTRIBUTE_EDGE, edge, name);
}

std::vector<std::size_t> Graph::components() const {
    igraph_vector_int_t parts;
    check(igraph_vector_int_init(&parts, 0), "igraph");
    const std::unique_ptr<igraph_vector_int_t, void (*)(igraph_vector_int_t*)> owner(
        &parts, igraph_vector_int_destroy);
    check(igraph_connected_components(graph_.get(), &parts, nullptr, nullptr, IGRAPH_WEAK),
          "igraph");
    return {VECTOR(parts), VECTOR(parts) + igraph_vector_int_size(&parts)};
}

std::vector<std::size_t> Graph::parents(std::size_t from, const std::vector<std::size_t>& targets,
                                        const std::vector<double>& weights) const {
    igraph_vector_int_t found;
    check(igraph_vector_int_init(&found, 0), "igraph");
    const std::unique_ptr<igraph_vector_int_t, void (*)(igraph_vector_int_t*)> owner(
        &found, igraph_vector_int_destroy);
    const std::vector<igraph_integer_t> ends(targets.begin(), targets.end());
    igraph_vector_int_t ends_view;
    igraph_vector_t view;
    check(igraph_get_shortest_paths_dijkstra(
              graph_.get(), nullptr, nullptr, static_cast<igraph_integer_t>(from),
              igraph_vss_vector(igraph_vector_int_view(&ends_view, ends.data(), std::ssize(ends))),
              igraph_vector_view(&view, weights.data(), std::ssize(weights)), IGRAPH_ALL, &found,
              nullptr),
          "igraph");
    return {VECTOR(found), VECTOR(found) + igraph_vector_int_size(&found)};
}

}  // namespace linmimd::topology
