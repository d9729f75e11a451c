// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <functional>

#include "lab/guest/network.h"
#include "model/result.h"

namespace linmimd::lab {

// Plays the scenario on its network: starts and stops the flows, changes the links, and records
// what arrives and what queues. `progress` is called at each point of the time series.
Run measure(const Network& network, std::uint64_t seed,
            const std::function<void(Seconds)>& progress);

}  // namespace linmimd::lab
