// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/sizes.h"

#include <algorithm>
#include <cmath>

#include "model/input_error.h"
#include "model/sheet.h"
#include "model/units.h"

namespace linmimd {
namespace {

Sizes in_packets(std::vector<Sizes::Point> points) {
    for (Sizes::Point& point : points) {
        point.bytes *= 1460;
    }
    return {std::move(points)};
}

// A bare number is in the heading's unit, or else in bytes.
double read_size(const Sheet& sheet, const std::string& cell, const std::string& unit) {
    const std::string text = sheet.plain_number(cell);
    const bool is_bare =
        !text.empty() && std::isdigit(static_cast<unsigned char>(text.back())) != 0;
    const bool in_bytes = unit.empty() || lower_case(unit) == "bytes";
    return parse_size(is_bare ? text + (in_bytes ? "B" : unit) : text);
}

double read_share(const Sheet& sheet, std::string_view cell) {
    cell.remove_suffix(cell.ends_with('%') ? 1 : 0);
    return parse_number(sheet.plain_number(std::string(trim(cell))));
}

}  // namespace

// As tabulated for pFabric (Alizadeh and others, 2013), from the measurements of DCTCP (Alizadeh
// and others, 2010) and of VL2 (Greenberg and others, 2009).
std::optional<Sizes> Sizes::named(std::string_view name) {
    if (lower_case(trim(name)) == "web-search") {
        return in_packets({{6, 0.15},
                           {13, 0.2},
                           {19, 0.3},
                           {33, 0.4},
                           {53, 0.53},
                           {133, 0.6},
                           {667, 0.7},
                           {1333, 0.8},
                           {3333, 0.9},
                           {6667, 0.97},
                           {20000, 1}});
    }
    if (lower_case(trim(name)) == "data-mining") {
        return in_packets({{1, 0.5},
                           {2, 0.6},
                           {3, 0.7},
                           {7, 0.8},
                           {267, 0.9},
                           {2107, 0.95},
                           {66667, 0.99},
                           {666667, 1}});
    }
    return std::nullopt;
}

Sizes Sizes::parse(const TextFile& file) {
    const Sheet sheet = Sheet::read(file);
    const auto heading =
        sheet.find_heading({{"size", "bytes", "flow size"},
                            {"share", "cdf", "fraction", "percentile", "probability"}});
    Sizes sizes;
    sheet.for_each_row(heading, [&](const Sheet::Row& row) {
        const std::vector<std::string> cells = heading ? heading->pick(row) : row.cells;
        if (cells.size() != 2 || cells[0].empty() || cells[1].empty()) {
            throw InputError("a row needs a size, and the share of transfers at or under it");
        }
        const Point point{read_size(sheet, cells[0], heading ? heading->units[0] : ""),
                          read_share(sheet, cells[1])};
        const Point last = sizes.points.empty() ? Point{} : sizes.points.back();
        if (point.bytes < last.bytes || point.share < last.share) {
            throw InputError("neither sizes nor shares may fall, or be negative");
        }
        sizes.points.push_back(point);
    });
    const double whole = sizes.points.empty() ? 0 : sizes.points.back().share;
    if (whole != 1 && whole != 100) {
        throw InputError(printable(file.name) + ": the last share must be 1, or 100%");
    }
    for (Point& point : sizes.points) {
        point.share /= whole;
    }
    return sizes;
}

double Sizes::at(double share) const {
    const auto above = std::ranges::lower_bound(points, std::min(share, 1.0), {}, &Point::share);
    if (above == points.begin()) {
        return std::ceil(above->bytes);
    }
    const Point& below = *std::prev(above);
    return std::ceil(
        std::lerp(below.bytes, above->bytes, (share - below.share) / (above->share - below.share)));
}

double Sizes::mean() const {
    Point last{points.front().bytes, 0};
    double sum = 0;
    for (const Point& point : points) {
        sum += (point.share - last.share) * (point.bytes + last.bytes) / 2;
        last = point;
    }
    return sum;
}

}  // namespace linmimd
