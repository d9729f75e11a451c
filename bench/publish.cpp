// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/publish.h"

#include <algorithm>

#include "model/text.h"

namespace linmimd::bench {
namespace {

// Text, and then the table that follows it. A table is known by its section and its first heading.
struct Block {
    std::string text;
    std::string key;
    Rows rows;
};

std::vector<Block> parse(const std::string& markdown) {
    std::vector<Block> blocks(1);
    std::string section;
    for (const std::string& line : split(trim(markdown), '\n')) {
        if (!line.starts_with('|')) {
            (blocks.back().rows.empty() ? blocks.back() : blocks.emplace_back()).text +=
                line + "\n";
            section = line.starts_with('#') ? line : section;
        } else if (!line.starts_with("| ---")) {
            std::vector<std::string>& row = blocks.back().rows.emplace_back();
            for (const std::string& cell : split(line.substr(1, line.size() - 2), '|')) {
                row.emplace_back(trim(cell));
            }
            blocks.back().key = section + blocks.back().rows[0][0];
        }
    }
    return blocks;
}

void fill(Rows& rows, const Rows& old, bool partial) {
    for (auto from = old.begin() + 1; from != old.end(); ++from) {
        auto to = std::find_if(rows.begin() + 1, rows.end(),
                               [&](const auto& row) { return row[0] == from->at(0); });
        if (to == rows.end()) {
            if (!partial) {
                continue;
            }
            to = rows.emplace(rows.end(), rows[0].size());
        }
        for (std::size_t i = 0; i < to->size(); ++i) {
            const auto column = std::ranges::find(old[0], rows[0][i]);
            if (to->at(i).empty() && column != old[0].end()) {
                to->at(i) = from->at(column - old[0].begin());
            }
        }
    }
}

void drop_empty(Rows& rows) {
    std::erase_if(rows, [](const auto& row) {
        return std::count(row.begin() + 1, row.end(), "") == std::ssize(row) - 1;
    });
    for (auto column = std::ssize(rows[0]) - 1; column > 0; --column) {
        if (std::all_of(rows.begin() + 1, rows.end(),
                        [&](const auto& row) { return row[column].empty(); })) {
            for (auto& row : rows) {
                row.erase(row.begin() + column);
            }
        }
    }
}

}  // namespace

std::string markdown_table(const Rows& rows) {
    std::string text;
    for (const auto& row : rows) {
        const bool first = text.empty();
        text += "| " + join(row, " | ") + " |\n";
        if (first) {
            text +=
                "| --- | " + join(std::vector<std::string>(row.size() - 1, "--:"), " | ") + " |\n";
        }
    }
    return text;
}

std::string merge_tables(const std::string& published, const std::string& fresh, bool partial) {
    const std::vector<Block> old = parse(published);
    std::string text;
    for (Block& block : parse(fresh)) {
        text += block.text;
        if (block.rows.empty()) {
            continue;
        }
        if (const auto same = std::ranges::find(old, block.key, &Block::key); same != old.end()) {
            fill(block.rows, same->rows, partial);
        }
        drop_empty(block.rows);
        text += block.rows.size() > 1 ? markdown_table(block.rows) : "Not measured.\n";
    }
    return text;
}

}  // namespace linmimd::bench
