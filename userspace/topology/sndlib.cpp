// SPDX-License-Identifier: GPL-2.0-or-later
// SNDlib's native format and its XML.
#include <algorithm>
#include <cmath>
#include <pugixml.hpp>

#include "topology/formats.h"
#include "topology/lines.h"

namespace linmimd::topology {
namespace {

// Both formats come to these calls. A file of demands may repeat the nodes, and they are passed
// over.
class Reader {
public:
    Reader(Listing& listing, bool only_demands) : listing_(listing), only_demands_(only_demands) {}

    void read(const TextFile& file) {
        if (trim(file.text).starts_with('<')) {
            read_xml(file);
        } else {
            read_native(file);
        }
    }

private:
    void set_unit(const std::string& name) {
        const std::size_t prefix =
            name.empty() ? std::string::npos : std::string_view("kmg").find(lower_case(name)[0]);
        if (prefix != std::string::npos && lower_case(name).substr(1) == "bitpersec") {
            unit_ = std::pow(1000.0, prefix + 1);
        }
    }

    void add_node(const std::string& name, const std::string& x, const std::string& y) {
        if (!only_demands_) {
            listing_.add_node(name, x.empty()
                                        ? Listing::Node{name}
                                        : Listing::Node{name, parse_number(y), parse_number(x)});
        }
    }

    void add_link(const std::string& from, const std::string& to, double installed,
                  double offered) {
        if (only_demands_) {
            return;
        }
        if (installed == 0 && offered > 0) {
            listing_.assume("A link with nothing installed gets the first module that it offers.");
        }
        listing_.edges.push_back(
            {.from = listing_.find(from),
             .to = listing_.find(to),
             .capacity = (installed == 0 ? offered : installed) * unit_.value_or(1),
             .unitless = !unit_});
    }

    void add_demand(const std::string& from, const std::string& to, double amount) {
        if (amount != 0) {
            listing_.demands.push_back(
                {listing_.find_typed(from), listing_.find_typed(to), {amount * unit_.value_or(1)}});
            listing_.unitless_demands = !unit_;
        }
    }

    void read_row(const std::string& section, const Words& words) {
        const auto at = [&](std::size_t i) -> const std::string& {
            if (i >= words.size()) {
                throw InputError("the line ends too soon");
            }
            return words[i];
        };
        if (section == "meta" && words[0] == "unit") {
            set_unit(words.back());
        } else if (section == "nodes") {
            add_node(words[0], words.size() > 1 ? at(2) : "", words.size() > 1 ? at(3) : "");
        } else if (section == "links") {
            add_link(at(2), at(3), parse_number(at(5)), at(10) == ")" ? 0 : parse_number(at(10)));
        } else if (section == "demands") {
            add_demand(at(2), at(3), parse_number(at(6)));
        }
    }

    void read_native(const TextFile& file) {
        std::string section;
        long depth = 0;
        for_each_line(file, [&](const Words& words) {
            if (depth == 0) {
                section = lower_case(words[0]);
            } else if (words[0] != ")") {
                read_row(section, words);
            }
            depth += std::ranges::count(words, "(") - std::ranges::count(words, ")");
        });
        if (depth != 0) {
            throw InputError(file.name + ": a bracket is never closed");
        }
    }

    void read_xml(const TextFile& file) {
        pugi::xml_document document;
        const auto text = [](const pugi::xml_node& node, const char* path) {
            return std::string(trim(node.first_element_by_path(path).child_value()));
        };
        const auto amount = [&](const pugi::xml_node& node, const char* path) {
            return text(node, path).empty() ? 0 : parse_number(text(node, path));
        };
        try {
            if (const auto result = document.load_buffer(file.text.data(), file.text.size(),
                                                         pugi::parse_default, pugi::encoding_utf8);
                !result) {
                throw InputError(
                    fmt::format("{}, at byte {}", result.description(), result.offset));
            }
            const pugi::xml_node root = document.child("network");
            const pugi::xml_node nodes = root.child("networkStructure").child("nodes");
            const bool on_earth =
                std::string_view(nodes.attribute("coordinatesType").value()) != "pixel";
            set_unit(text(root, "meta/unit"));
            for (const pugi::xml_node& node : nodes.children("node")) {
                add_node(node.attribute("id").value(), on_earth ? text(node, "coordinates/x") : "",
                         text(node, "coordinates/y"));
            }
            for (const pugi::xml_node& link :
                 root.child("networkStructure").child("links").children("link")) {
                add_link(text(link, "source"), text(link, "target"),
                         amount(link, "preInstalledModule/capacity"),
                         amount(link, "additionalModules/addModule/capacity"));
            }
            for (const pugi::xml_node& demand : root.child("demands").children("demand")) {
                add_demand(text(demand, "source"), text(demand, "target"),
                           parse_number(text(demand, "demandValue")));
            }
        } catch (const InputError& error) {
            throw InputError(file.name + ": " + error.what());
        }
    }

    Listing& listing_;
    bool only_demands_;
    std::optional<double> unit_;
};

}  // namespace

Listing read_sndlib(const TextFile& file) {
    Listing listing;
    Reader(listing, false).read(file);
    return listing;
}

void add_sndlib_demands(const TextFile& file, Listing& listing) {
    Reader(listing, true).read(file);
}

}  // namespace linmimd::topology
