// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "model/text.h"

namespace linmimd {

// A table as spreadsheets save it: with commas, semicolons or tabs, quotes, a title, empty rows and
// decimal commas. Faults are an InputError that names the line.
class Sheet {
public:
    struct Row {
        std::size_t line = 0;
        std::vector<std::string> cells;  // trimmed, and without empty ones at the end
    };
    // For each column that is wanted, the names that it may have, in lower case.
    using Columns = std::vector<std::vector<std::string>>;
    struct Heading {
        std::size_t row = 0;
        std::vector<std::optional<std::size_t>> places;
        std::vector<std::string> units;  // as in "Capacity (Gbit/s)" or "delay_ms"

        // The wanted cells of a row, in their order; empty where it has none.
        [[nodiscard]] std::vector<std::string> pick(const Row& from) const;
    };

    // Where a # starts a comment. In a cell it may also be part of a name, or an error such as
    // #N/A.
    enum class Comments { kAnywhere, kWholeLines };
    static Sheet read(const TextFile& file, Comments comments = Comments::kAnywhere);

    [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
    // The first of the first few rows that names the first two columns.
    [[nodiscard]] std::optional<Heading> find_heading(const Columns& columns) const;
    // Those below the heading. An InputError from `visit` gains the file's name and the line.
    void for_each_row(const std::optional<Heading>& heading,
                      const std::function<void(const Row&)>& visit) const;
    // With a decimal point, and no marks between thousands. One that could be read in two ways is
    // refused.
    [[nodiscard]] std::string plain_number(const std::string& cell) const;

private:
    std::string name_;
    char separator_ = ',';
    bool has_decimal_commas_ = false;
    bool has_decimal_points_ = false;
    std::vector<Row> rows_;
};

}  // namespace linmimd
