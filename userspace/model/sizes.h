// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "model/text.h"

namespace linmimd {

// How large transfers are: the share of them at or under each of some sizes. Between two of those,
// every size is as likely as any other. None is smaller than the first.
struct Sizes {
    struct Point {
        double bytes = 0;
        double share = 0;
    };

    static Sizes all_of(double bytes) { return {{{bytes, 1}}}; }
    // "web-search" or "data-mining".
    static std::optional<Sizes> named(std::string_view name);
    // Rows of a size and a share. Throws InputError.
    static Sizes parse(const TextFile& file);

    // In whole bytes. `share` is from 0 to 1.
    [[nodiscard]] double at(double share) const;
    [[nodiscard]] double mean() const;

    std::vector<Point> points;  // rising, and the last has a share of 1
};

}  // namespace linmimd
