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

// As many as a spreadsheet holds, which is more than a scenario does.
const TextFile& within_limit(const TextFile& file) {
    constexpr long kMostLines = 1 << 20;
    if (std::ranges::count(file.text, '\n') > kMostLines) {
        throw InputError(
            fmt::format("{}: longer than the limit of {} lines", file.name, kMostLines));
    }
    return file;
}

// The first two columns are the ends. A sheet with no heading has the others in this order.
struct Table {
    Table(const TextFile& file, Sheet::Columns columns)
        : sheet(Sheet::read(within_limit(file), Sheet::Comments::kWholeLines)) {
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

    void name_unused_columns(Guesses& guesses) const {
        for (std::size_t i = 0; heading && i < sheet.rows()[heading->row].cells.size(); ++i) {
            const std::string& title = sheet.rows()[heading->row].cells[i];
            if (!title.empty() && std::ranges::count(heading->places, i) == 0) {
                guesses.add("these columns are not used", quote(title));
            }
        }
    }

    [[nodiscard]] bool has_any(std::size_t column) const {
        bool found = false;
        for_each([&](const auto& cells, std::size_t) { found = found || !cells[column].empty(); });
        return found;
    }

    // With each row's cells and line.
    void for_each(
        const std::function<void(const std::vector<std::string>&, std::size_t)>& visit) const {
        sheet.for_each_row(heading, [&](const Sheet::Row& row) {
            std::vector<std::string> cells = heading ? heading->pick(row) : row.cells;
            if (cells.size() > units.size()) {
                throw InputError("has too many cells; give the columns a heading");
            }
            cells.resize(units.size());
            if (cells[0].empty() || cells[1].empty()) {
                throw InputError("needs a node in each of the columns from and to");
            }
            visit(cells, row.line);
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
    table.name_unused_columns(listing.guesses);
    table.for_each([&](const std::vector<std::string>& cells, std::size_t /*line*/) {
        Listing::Edge& edge = listing.edges.emplace_back(Listing::Edge{
            listing.find_or_add_typed(cells[0]), listing.find_or_add_typed(cells[1])});
        if (edge.from == edge.to && cells[0] != cells[1]) {
            throw InputError(fmt::format("{} and {} differ only in case or spacing; rename one",
                                         quote(cells[0]), quote(cells[1])));
        }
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
    table.name_unused_columns(listing.guesses);
    const bool has_rates = table.has_any(2);
    const bool has_vals = table.has_any(3);
    std::optional<bool> bare;
    table.for_each([&](const std::vector<std::string>& cells, std::size_t line) {
        Map::Demand demand{
            listing.find_typed(cells[0]), listing.find_typed(cells[1]), {}, 1, cells[4]};
        const auto guess = [&](const char* kind) {
            listing.guesses.add(kind, fmt::format("{}:{} ({} to {})", file.name, line,
                                                  quote(cells[0]), quote(cells[1])));
        };
        if (cells[2].empty() && has_rates) {
            guess(
                "a row with an empty demand is left out; write 'unlimited' for a flow with no max");
            return;
        }
        if (!cells[3].empty()) {
            demand.val = check_val(parse_number(table.sheet.plain_number(cells[3])));
        } else if (has_vals) {
            guess("an empty value is taken as 1, the highest");
        }
        if (!has_rates) {
            listing.assume("The demands' rates are missing or empty, so every flow is unlimited.");
        } else if (lower_case(cells[2]) != "unlimited") {
            const std::string rate = table.quantity(cells, 2);
            if (demand.rate = {rate_of(rate, listing)}; demand.rate == Rate{}) {
                listing.assume("A demand of 0 makes no flow.");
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
