// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "cast/replay/loss_transcript.h"

namespace linmimd::cast {

// The receivers' intact prefixes, in words.
struct Prefixes {
    std::string policy;
    std::vector<double> mean{};  // at each of the replay's points
    std::vector<double> least{};
    double worst_lag = 0;  // of the mean behind the best possible, at any packet
};

struct Replay {
    std::vector<double> packets;  // sent by each point
    std::vector<double> best;     // the mean number that had arrived
    std::vector<Prefixes> policies;
};

// The policies that suit so many receivers, and all that there are.
std::vector<std::string> usual_policies(std::size_t receivers);
std::vector<std::string> all_policies();

constexpr std::size_t kUsualWindow = 200;

// The sender learns each packet's fate, in order, just in time to choose the packet `backlog`
// later, unless the transcript says otherwise. `window` is the W of the policy "fec". Throws
// InputError.
Replay replay(const Transcript& transcript, const std::vector<std::string>& policies,
              std::size_t backlog, std::uint64_t seed, std::size_t window = kUsualWindow);

}  // namespace linmimd::cast
