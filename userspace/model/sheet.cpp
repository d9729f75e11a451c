// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/sheet.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "model/input_error.h"

namespace linmimd {
namespace {

constexpr std::size_t kRowsForHeading = 10;

class Splitter {
public:
    Splitter(std::string_view text, char separator, Sheet::Comments comments)
        : rest_(text), separator_(separator), comments_(comments) {}

    // Nothing if a quote is never closed.
    std::optional<std::vector<Sheet::Row>> rows(std::size_t most) {
        std::vector<Sheet::Row> found;
        while (!rest_.empty() && found.size() < most) {
            Sheet::Row row{line_, {}};
            for (bool more = true; more;) {
                auto text = cell(row.cells.empty());
                if (!text) {
                    return std::nullopt;
                }
                row.cells.push_back(std::move(*text));
                more = rest_.starts_with(separator_);
                rest_.remove_prefix(std::min<std::size_t>(1, rest_.size()));
            }
            ++line_;
            while (!row.cells.empty() && row.cells.back().empty()) {
                row.cells.pop_back();
            }
            if (!row.cells.empty()) {
                found.push_back(std::move(row));
            }
        }
        return found;
    }
    [[nodiscard]] std::size_t line() const { return line_; }

private:
    void skip_to(std::string_view stops, std::string& into) {
        const std::size_t end = std::min(rest_.find_first_of(stops), rest_.size());
        into.append(rest_.substr(0, end));
        rest_.remove_prefix(end);
    }

    std::optional<std::string> cell(bool first) {
        std::string text;
        rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
        for (bool doubled = false; rest_.starts_with('"'); doubled = true) {
            rest_.remove_prefix(1);
            text += doubled ? "\"" : "";
            skip_to("\"", text);
            if (rest_.empty()) {
                return std::nullopt;
            }
            rest_.remove_prefix(1);
        }
        line_ += std::ranges::count(text, '\n');
        const std::array stops{separator_, '\n'};
        std::string bare;
        skip_to({stops.data(), stops.size()}, bare);
        // A later cell such as #DIV/0! is a spreadsheet's error, and must not pass for an empty
        // one.
        const bool is_error = !first && bare.size() > 1 && bare[0] == '#' && bare[1] != ' ';
        const bool may_end = (comments_ == Sheet::Comments::kAnywhere && !is_error) ||
                             (first && bare.starts_with('#'));
        return std::string(trim(text + (may_end ? without_comment(bare) : bare)));
    }

    // Outside quotes, a # starts one, and it runs to the end of the line.
    std::string without_comment(const std::string& text) {
        const std::size_t sign = text.find('#');
        if (sign != std::string::npos) {
            std::string comment;
            skip_to("\n", comment);
        }
        return text.substr(0, sign);
    }

    std::string_view rest_;
    char separator_;
    Sheet::Comments comments_;
    std::size_t line_ = 1;
};

// The one that splits the most of the first rows. Commas come last, as they may be decimal.
char separator_of(std::string_view text, Sheet::Comments comments) {
    char best = ',';
    long most = 0;
    for (const char separator : {'\t', ';', ','}) {
        const auto rows = Splitter(text, separator, comments)
                              .rows(2 * kRowsForHeading)
                              .value_or(std::vector<Sheet::Row>());
        const long split_rows = std::ranges::count_if(rows, [&](const Sheet::Row& row) {
            // Tabs may only be lining up what commas part.
            return row.cells.size() > 1 && !row.cells[0].empty() && !row.cells[0].ends_with(',');
        });
        if (split_rows > most) {
            most = split_rows;
            best = separator;
        }
    }
    return best;
}

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

// The digits and marks that a cell begins with.
std::string_view number_in(std::string_view cell) {
    return cell.substr(0, cell.find_first_not_of("0123456789.,"));
}

// Whether a number's only mark could stand between thousands.
bool may_group(std::string_view number, char mark) {
    const std::size_t at = number.find(mark);
    return at >= 1 && at <= 3 && number[0] != '0' && number.size() == at + 4;
}

bool is_decimal(std::string_view cell, char mark) {
    const std::string_view number = number_in(cell);
    const std::size_t at = number.find_last_of(".,");
    return at != std::string_view::npos && number[at] == mark &&
           std::ranges::count(number, mark) == 1 &&
           (number.find_first_of(".,") < at || !may_group(number, mark));
}

// "Capacity (Gbit/s)" and "capacity_gbps" give the name, and then the unit.
std::optional<std::string> unit_after(const std::string& cell, const std::string& name) {
    const std::string lower = lower_case(cell);
    if (!lower.starts_with(name) ||
        (lower.size() > name.size() &&
         std::string_view(" _([").find(lower[name.size()]) == std::string::npos)) {
        return std::nullopt;
    }
    std::string unit = cell.substr(name.size());
    std::erase_if(unit,
                  [](char c) { return std::string_view(" _()[]").find(c) != std::string::npos; });
    return unit;
}

}  // namespace

Sheet Sheet::read(const TextFile& file, Comments comments) {
    Sheet sheet;
    sheet.name_ = file.name;
    // Excel heeds such a first line.
    const bool is_told = lower_case(file.text.substr(0, 4)) == "sep=" && file.text.find('\n') == 5;
    const std::string_view text = std::string_view(file.text).substr(is_told ? 5 : 0);
    sheet.separator_ = is_told ? file.text[4] : separator_of(text, comments);
    Splitter splitter(text, sheet.separator_, comments);
    auto rows = splitter.rows(SIZE_MAX);
    if (!rows) {
        throw InputError(fmt::format("{}:{}: a quote is never closed", file.name, splitter.line()));
    }
    sheet.rows_ = std::move(*rows);
    for (const Row& row : sheet.rows_) {
        for (const std::string& cell : row.cells) {
            sheet.has_decimal_commas_ = sheet.has_decimal_commas_ || is_decimal(cell, ',');
            sheet.has_decimal_points_ = sheet.has_decimal_points_ || is_decimal(cell, '.');
        }
    }
    return sheet;
}

std::optional<Sheet::Heading> Sheet::find_heading(const Columns& columns) const {
    for (std::size_t number = 0; number < std::min(rows_.size(), kRowsForHeading); ++number) {
        Heading heading{number, {}, {}};
        const std::vector<std::string>& cells = rows_[number].cells;
        for (const std::vector<std::string>& names : columns) {
            heading.places.emplace_back();
            heading.units.emplace_back();
            for (std::size_t i = 0; i < names.size() * cells.size() && !heading.places.back();
                 ++i) {
                if (const auto unit =
                        unit_after(cells[i % cells.size()], names[i / cells.size()])) {
                    heading.places.back() = i % cells.size();
                    heading.units.back() = *unit;
                }
            }
        }
        if (heading.places[0] && heading.places[1]) {
            return heading;
        }
    }
    return std::nullopt;
}

std::vector<std::string> Sheet::Heading::pick(const Row& from) const {
    std::vector<std::string> cells;
    cells.reserve(places.size());
    for (const auto& place : places) {
        cells.push_back(place && *place < from.cells.size() ? from.cells[*place] : "");
    }
    return cells;
}

void Sheet::for_each_row(const std::optional<Heading>& heading,
                         const std::function<void(const Row&)>& visit) const {
    for (std::size_t number = heading ? heading->row + 1 : 0; number < rows_.size(); ++number) {
        try {
            if (heading && rows_[number].cells.size() > rows_[heading->row].cells.size()) {
                throw InputError(
                    "has more cells than the heading; put a number with a comma in quotes");
            }
            visit(rows_[number]);
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}:{}: {}", name_, rows_[number].line, error.what()));
        }
    }
}

std::string Sheet::plain_number(const std::string& cell) const {
    std::string text = cell;
    // Spaces and apostrophes can only stand between thousands.
    for (const std::string_view mark : {" ", "\u00a0", "\u202f", "'", "\u2019"}) {
        for (std::size_t at = 0; (at = text.find(mark, at + 1)) != std::string::npos;) {
            if (is_digit(text[at - 1]) && is_digit(text[at + mark.size()])) {
                text.erase(at, mark.size());
            }
        }
    }
    std::string number(number_in(text));
    const std::string unit = text.substr(number.size());
    char point = is_decimal(number, ',') ? ',' : '.';
    if (std::ranges::count(number, '.') > 1) {
        point = ',';
    } else if (std::ranges::count(number, ',') + std::ranges::count(number, '.') == 1 &&
               !is_decimal(number, ',') && !is_decimal(number, '.')) {
        // As in 1,500. The sheet's other numbers may show what its marks mean.
        const bool is_plain = separator_ == ',' && !has_decimal_commas_;
        if (has_decimal_commas_ == has_decimal_points_ && !is_plain &&
            (separator_ == ';' || number.find(',') != std::string::npos)) {
            throw InputError(quote(cell) +
                             " could have a decimal mark or one between thousands; write it "
                             "without the second kind");
        }
        point = has_decimal_commas_ && !has_decimal_points_ ? ',' : '.';
    }
    std::erase(number, point == ',' ? '.' : ',');
    std::ranges::replace(number, ',', '.');
    return number + unit;
}

}  // namespace linmimd
