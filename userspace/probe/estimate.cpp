// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/estimate.h"

#include <algorithm>
#include <cmath>

namespace linmimd::probe {

Counts Counts::since(const Counts& before) const {
    return {answered - before.answered, received - before.received, seconds - before.seconds,
            bursts - before.bursts,     missed - before.missed,     blocked - before.blocked,
            overflow - before.overflow};
}

std::optional<Rate> upper_bound(std::span<const Sample> paths) {
    constexpr double kStandardErrors = 1.65;  // 95%, on one side
    double lost = 0;
    double variance = 0;
    double least_price = INFINITY;
    for (const Sample& path : paths) {
        const Counts& counts = path.counts;
        // Packets that are sent together may be lost together.
        const double burst = std::max(1.0, counts.answered / std::max(1.0, counts.bursts));
        const double surely_lost = counts.lost() - kDoubtedLosses * burst;
        if (surely_lost <= 0 || counts.seconds <= 0) {
            return std::nullopt;
        }
        lost += path.rate_of(counts.lost()).bits_per_second;
        variance += std::pow(path.rate_of(1).bits_per_second, 2) * counts.lost() * burst;
        least_price = std::min(least_price, -std::log1p(-surely_lost / counts.answered) / path.val);
    }
    if (paths.empty()) {
        return std::nullopt;
    }
    return Rate{(lost + kStandardErrors * std::sqrt(variance)) / least_price};
}

}  // namespace linmimd::probe
