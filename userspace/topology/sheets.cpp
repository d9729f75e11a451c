// SPDX-License-Identifier: GPL-2.0-or-later
// A spreadsheet of links, and one of demands.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <regex>
#include <set>

#include "model/input_error.h"
#include "model/sheet.h"
#include "topology/formats.h"
#include "topology/label.h"

namespace linmimd::topology {
namespace {

// The first two columns are the ends. A sheet with no heading has the others in this order.
struct Table {
    Table(const TextFile& file, Sheet::Columns columns)
        : sheet(Sheet::read(file, Sheet::Comments::kWholeLines)) {
        columns.insert(columns.begin(), {{"from", "source", "src", "origin", "node a", "node_a",
                                          "node1", "site a", "a"},
                                         {"to", "target", "destination", "dst", "dest", "node b",
                                          "node_b", "node2", "site b", "b", "z"}});
        heading = sheet.find_heading(columns);
        // Without a third name, it is rather a row whose nodes are called a and b.
        if (heading && !heading->places[2] && sheet.rows()[heading->row].cells.size() > 2) {
            const std::string& third = sheet.rows()[heading->row].cells[2];
            if (third.find_first_of("0123456789") != 0) {
                throw InputError(fmt::format("{}: no column is called {}", file.name,
                                             join(columns[2], ", or ")));
            }
            heading.reset();
        }
        units = heading ? heading->units : std::vector<std::string>(columns.size());
    }

    void for_each(const std::function<void(const std::vector<std::string>&)>& visit) const {
        sheet.for_each_row(heading, [&](const Sheet::Row& row) {
            std::vector<std::string> cells = heading ? heading->pick(row) : row.cells;
            if (cells.size() > units.size()) {
                throw InputError("has too many cells; give the columns a heading");
            }
            cells.resize(units.size());
            if (cells[0].empty() || cells[1].empty()) {
                throw InputError("needs a node in each of the columns from and to");
            }
            visit(cells);
        });
    }

    // With the heading's unit, unless it has its own.
    [[nodiscard]] std::string quantity(const std::vector<std::string>& cells,
                                       std::size_t column) const {
        const std::string text = sheet.plain_number(cells[column]);
        return is_bare(text) ? text + units[column] : text;
    }

    static bool is_bare(const std::string& text) {
        return text.find_first_not_of("0123456789.eE+-") == std::string::npos;
    }

    Sheet sheet;
    std::optional<Sheet::Heading> heading;
    std::vector<std::string> units;
};

// In bit/s, or else the bare number.
double rate_of(const std::string& text, Listing& listing) {
    static const std::regex plain(
        R"(([0-9.]+(?:[eE][-+]?\d+)?) ?([kmgt]?)(bit/s|b/s|bps|bit|bits))", std::regex::icase);
    if (Table::is_bare(text)) {
        return parse_number(text);
    }
    std::smatch match;
    std::optional<Rate> rate;
    if (text.size() < 40 && std::regex_match(text, match, plain)) {
        const std::size_t power =
            match[2].length() == 0 ? 0
                                   : 1 + std::string_view("kmgt").find(lower_case(match[2].str()));
        const bool bytes = match[3] == "B/s" || match[3] == "Bps";
        if (bytes) {
            listing.assume("A unit with a capital B, such as MB/s, is read as bytes.");
        }
        return parse_number(match[1].str()) * std::pow(1000.0, power) * (bytes ? 8 : 1);
    }
    if (rate = rate_in_label(text); !rate || text.starts_with('-') || is_doubtful_label(text)) {
        throw InputError(quote(text) + " is not one rate; write it like 2.5 Gbit/s");
    }
    return rate->bits_per_second;
}

}  // namespace

Listing read_link_sheet(const TextFile& file) {
    const Table table(file, {{"capacity", "bandwidth", "rate", "speed", "bw"},
                             {"delay", "latency"},
                             {"weight", "metric", "cost"}});
    Listing listing;
    const auto node = [&](const std::string& name) {
        return listing.keys.contains(name) ? listing.find(name) : listing.add_node(name, {name});
    };
    table.for_each([&](const std::vector<std::string>& cells) {
        Listing::Edge& edge =
            listing.edges.emplace_back(Listing::Edge{node(cells[0]), node(cells[1])});
        if (!cells[2].empty()) {
            edge.capacity = rate_of(table.quantity(cells, 2), listing);
            edge.unitless = Table::is_bare(table.quantity(cells, 2));
            if (*edge.capacity <= 0) {
                throw InputError("a capacity must be more than 0");
            }
        }
        if (!cells[3].empty()) {
            const std::string delay = table.quantity(cells, 3);
            if (Table::is_bare(delay)) {
                listing.assume("The file gives delays no unit, so they are read as milliseconds.");
            }
            edge.delay = parse_time(Table::is_bare(delay) ? delay + "ms" : delay);
        }
        edge.weight = cells[4].empty() ? 0 : parse_number(table.sheet.plain_number(cells[4]));
    });
    // Exports often list each link once from each end.
    std::set<std::pair<std::size_t, std::size_t>> listed;
    for (const Listing::Edge& edge : listing.edges) {
        listed.insert({edge.from, edge.to});
    }
    listing.directed = std::ranges::any_of(listed, [&](const auto& ends) {
        return ends.first != ends.second && listed.contains({ends.second, ends.first});
    });
    if (listing.directed) {
        listing.assume(
            "Rows that name the same nodes in opposite order are the two directions of one link.");
    }
    return listing;
}

void add_demand_sheet(const TextFile& file, Listing& listing) {
    const Table table(file, {{"demand", "max", "rate", "traffic", "volume", "bandwidth", "bw"},
                             {"val", "value", "worth"},
                             {"name", "label"}});
    std::optional<bool> bare;
    table.for_each([&](const std::vector<std::string>& cells) {
        Map::Demand demand{listing.find(cells[0]), listing.find(cells[1]), {}, 1, cells[4]};
        if (!cells[3].empty()) {
            demand.val = check_val(parse_number(table.sheet.plain_number(cells[3])));
        }
        if (!cells[2].empty()) {
            const std::string rate = table.quantity(cells, 2);
            if (demand.rate = {rate_of(rate, listing)}; demand.rate == Rate{}) {
                return;
            }
            if (bare.value_or(Table::is_bare(rate)) != Table::is_bare(rate)) {
                throw InputError("some demands have a unit, and some have none");
            }
            bare = Table::is_bare(rate);
        }
        listing.demands.push_back(std::move(demand));
    });
    listing.unitless_demands = bare.value_or(false);
}

}  // namespace linmimd::topology
