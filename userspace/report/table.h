// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

namespace linmimd::report {

// Columns of text for a terminal. Cells are escaped, so they may hold users' names.
class Table {
public:
    // The first `text_columns` are aligned left, and the rest, which hold numbers, right.
    explicit Table(const std::vector<std::string>& headings, std::size_t text_columns = 1);

    void add_row(const std::vector<std::string>& cells);
    [[nodiscard]] std::string text() const;

private:
    std::vector<std::vector<std::string>> rows_;
    std::size_t text_columns_;
};

std::string fixed(double number, int decimals);
std::string percent(double fraction, int decimals = 1);

}  // namespace linmimd::report
