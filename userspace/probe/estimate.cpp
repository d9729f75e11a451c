// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/estimate.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace linmimd::probe {
namespace {

struct Load {
    double sent = 0;
    double lost = 0;
    double val = 0;

    [[nodiscard]] double loss() const { return lost / sent; }
};

// A path may get more than its share of a link's losses, and so overstate the link's price. At
// worst it shares that link with every path that would lower their joint loss.
void pool_losses(std::vector<Load>& paths) {
    std::ranges::sort(paths, {}, &Load::loss);
    struct Step {
        Load before;  // the sum of the paths that lose less
        double loss;
    };
    std::vector<Step> steps;
    Load sum;
    for (Load& path : paths) {
        steps.push_back({sum, path.loss()});
        sum = {sum.sent + path.sent, sum.lost + path.lost};
        const auto joined = [&](const Step& step) {
            return Load{path.sent + step.before.sent, path.lost + step.before.lost, path.val};
        };
        path = joined(*std::partition_point(steps.begin(), steps.end() - 1, [&](const Step& step) {
            return step.loss < joined(step).loss();
        }));
    }
}

}  // namespace

Counts Counts::since(const Counts& before) const {
    return {answered - before.answered, received - before.received, seconds - before.seconds,
            bursts - before.bursts,     missed - before.missed,     blocked - before.blocked,
            overflow - before.overflow, marked - before.marked};
}

std::optional<Rate> upper_bound(std::span<const Sample> paths, Sharing sharing) {
    constexpr double kStandardErrors = 1.65;  // 95%, on one side
    double lost = 0;
    double variance = 0;
    std::vector<Load> loads;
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
        loads.push_back({path.rate_of(counts.answered).bits_per_second,
                         path.rate_of(surely_lost).bits_per_second, path.val});
    }
    if (paths.empty()) {
        return std::nullopt;
    }
    if (sharing == Sharing::kUnknown) {
        pool_losses(loads);
    }
    double least_price = INFINITY;
    for (const Load& load : loads) {
        least_price = std::min(least_price, -std::log1p(-load.loss()) / load.val);
    }
    return Rate{(lost + kStandardErrors * std::sqrt(variance)) / least_price};
}

}  // namespace linmimd::probe
