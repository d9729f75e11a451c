// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <clocale>
#include <cstdlib>
#include <cwchar>

#include "model/text.h"

namespace linmimd::report {
namespace {

// The columns that printable UTF-8 takes: two for some characters, and none for an accent.
std::size_t width(const std::string& text) {
    static auto* const utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    auto* const before = uselocale(utf8);
    std::wstring wide(text.size(), L'\0');
    const std::size_t length = std::mbstowcs(wide.data(), text.c_str(), wide.size());
    const int columns = length <= wide.size() ? wcswidth(wide.data(), length) : -1;
    uselocale(before);
    return columns < 0 ? text.size() : columns;
}

}  // namespace

Table::Table(const std::vector<std::string>& headings, std::size_t text_columns)
    : text_columns_(text_columns) {
    add_row(headings);
}

void Table::add_row(const std::vector<std::string>& cells) {
    auto& row = rows_.emplace_back();
    std::ranges::transform(cells, std::back_inserter(row), printable);
    row.resize(rows_.front().size());
}

std::string Table::text() const {
    std::vector<std::size_t> widths(rows_.front().size());
    for (const auto& row : rows_) {
        for (std::size_t column = 0; column < row.size(); ++column) {
            widths[column] = std::max(widths[column], width(row[column]));
        }
    }
    std::string text;
    for (const auto& row : rows_) {
        std::string line;
        for (std::size_t column = 0; column < row.size(); ++column) {
            const std::string padding(widths[column] - width(row[column]), ' ');
            line += column < text_columns_ ? row[column] + padding : padding + row[column];
            line += "  ";
        }
        text.append(line, 0, line.find_last_not_of(' ') + 1).append("\n");
    }
    return text;
}

std::string fixed(double number, int decimals) {
    return fmt::format("{:.{}f}", number, decimals);
}

std::string percent(double fraction, int decimals) {
    return fixed(100 * fraction, decimals) + "%";
}

}  // namespace linmimd::report
