// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/result.h"

#include <algorithm>
#include <numeric>

namespace linmimd {

Delay summarise_delay(std::vector<double> samples) {
    if (samples.empty()) {
        return {};
    }
    const auto p99 = samples.begin() + std::ssize(samples) * 99 / 100;
    std::ranges::nth_element(samples, p99);
    return {std::reduce(samples.begin(), samples.end()) / static_cast<double>(samples.size()),
            *p99};
}

}  // namespace linmimd
