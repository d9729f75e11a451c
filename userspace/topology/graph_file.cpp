// SPDX-License-Identifier: GPL-2.0-or-later
// GML and GraphML, as the Internet Topology Zoo, TopoHub and NetworkX write them.
#include <utf8.h>

#include <algorithm>
#include <charconv>

#include "topology/attributes.h"
#include "topology/formats.h"
#include "topology/graph.h"

namespace linmimd::topology {
namespace {

// 0 if it is not a number, nor the name of a character of Latin-1.
std::uint32_t code_of(std::string_view entity) {
    static const std::vector<std::string> latin = split(
        "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg "
        "plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 "
        "iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml "
        "Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash "
        "Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring "
        "aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve "
        "oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml ",
        ' ');
    if (entity.starts_with('#')) {
        const bool hex = entity.starts_with("#x") || entity.starts_with("#X");
        std::uint32_t code = 0;
        std::from_chars(entity.data() + (hex ? 2 : 1), entity.data() + entity.size(), code,
                        hex ? 16 : 10);
        return code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? 0 : code;
    }
    const auto found = std::ranges::find(latin, entity);
    return entity.empty() || found == latin.end() ? 0 : 0xa0 + (found - latin.begin());
}

// igraph knows only XML's five.
std::string without_entities(std::string_view text) {
    constexpr std::size_t kLongest = 10;
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const std::size_t end =
            text[at] == '&' ? text.substr(at, kLongest).find(';') : std::string_view::npos;
        const std::uint32_t code =
            end == std::string_view::npos ? 0 : code_of(text.substr(at + 1, end - 1));
        if (code == 0) {
            plain += text[at];
            continue;
        }
        at += end;
        if (code == '"' || code == '&') {
            plain += code == '&' ? "&amp;" : "&quot;";
        } else {
            utf8::append(code, std::back_inserter(plain));
        }
    }
    return plain;
}

}  // namespace

Listing read_graph(const TextFile& file) {
    const Graph graph = Graph::read(
        file.name, trim(file.text).starts_with('<') ? file.text : without_entities(file.text));
    Listing listing;
    listing.directed = graph.is_directed();
    for (std::size_t node = 0; node < graph.node_count(); ++node) {
        listing.nodes.push_back(
            node_from([&](const char* name) { return graph.node_attribute(node, name); }));
    }
    for (std::size_t edge = 0; edge < graph.edge_count(); ++edge) {
        add_edge(listing, graph.ends(edge).first, graph.ends(edge).second,
                 [&](const char* name) { return graph.edge_attribute(edge, name); });
    }
    return listing;
}

}  // namespace linmimd::topology
