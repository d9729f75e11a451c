// SPDX-License-Identifier: GPL-2.0-or-later
// Repetita's .graph and .demands: sections of a count, a heading and rows, in kbit/s and µs.
#include <utility>

#include "topology/formats.h"
#include "topology/lines.h"

namespace linmimd::topology {
namespace {

// It gives `visit` the section's name and a row.
void for_each_row(const TextFile& file, auto visit) {
    std::string section;
    std::uint64_t left = 0;
    bool at_heading = false;
    for_each_line(file, [&](const Words& words) {
        if (left == 0 && words.size() == 2) {
            section = lower_case(words[0]);
            left = parse_integer(words[1], 0, UINT32_MAX);
            at_heading = true;
        } else if (std::exchange(at_heading, false) && words[0] == "label") {
            return;
        } else if (left-- == 0) {
            throw InputError("there are more rows than the section's count");
        } else {
            visit(section, words);
        }
    });
    if (left > 0) {
        throw InputError(fmt::format("{}: it ends {} rows short", file.name, left));
    }
}

// A label may have spaces, so the numbers are counted from the end.
std::vector<double> numbers(const Words& words, std::size_t count) {
    if (words.size() <= count) {
        throw InputError(fmt::format("needs a label and {} numbers", count));
    }
    std::vector<double> found;
    for (std::size_t i = words.size() - count; i < words.size(); ++i) {
        found.push_back(parse_number(words[i]));
    }
    return found;
}

std::size_t node_at(const Listing& listing, double number) {
    if (!(number >= 0 && number < static_cast<double>(listing.nodes.size()))) {
        throw InputError(fmt::format("the network has no node {}", number));
    }
    return static_cast<std::size_t>(number);
}

}  // namespace

Listing read_repetita(const TextFile& file) {
    Listing listing;
    listing.directed = true;
    for_each_row(file, [&](const std::string& section, const Words& words) {
        const std::vector<double> row = numbers(words, section == "nodes" ? 2 : 5);
        if (section == "nodes") {
            std::string name;
            for (std::size_t i = 0; i + 2 < words.size(); ++i) {
                name += words[i];
            }
            listing.nodes.push_back({name, row[1], row[0]});
        } else {
            listing.edges.push_back({node_at(listing, row[0]), node_at(listing, row[1]),
                                     row[3] * 1e3, Seconds(row[4] / 1e6), row[2]});
        }
    });
    return listing;
}

void add_repetita_demands(const TextFile& file, Listing& listing) {
    for_each_row(file, [&](const std::string& /*section*/, const Words& words) {
        if (const std::vector<double> row = numbers(words, 3); row[2] != 0) {
            listing.demands.push_back(
                {node_at(listing, row[0]), node_at(listing, row[1]), {row[2] * 1e3}});
        }
    });
}

}  // namespace linmimd::topology
