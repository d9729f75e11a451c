// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

// Tables in the docs. What has not been run is left out, never guessed.
namespace linmimd::bench {

using Rows = std::vector<std::vector<std::string>>;

// The first row is the headings. An empty cell has not been measured.
std::string markdown_table(const Rows& rows);

// Fills the empty cells of `fresh` from the same table, row and column of `published`, and drops
// rows and columns that still have no figure. Rows that only `published` has stay if `partial`.
std::string merge_tables(const std::string& published, const std::string& fresh, bool partial);

}  // namespace linmimd::bench
