// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <vector>

#include "model/text.h"

namespace linmimd::cast {

// Which packets reach which receivers, fixed before any policy has chosen what they hold.
class Transcript {
public:
    static constexpr std::size_t kMostFates = 200'000'000;

    enum class Pattern {
        kRandom,    // each packet and receiver by itself
        kPeriodic,  // a burst in every `period` packets
        kBursty,    // bursts whose length and spacing change now and then
    };
    // Both throw InputError.
    static Transcript generate(Pattern pattern, std::size_t packets, std::size_t receivers,
                               double loss, std::size_t period, std::uint64_t seed);
    // A line for each packet, with 1 (arrived) or 0 (lost) for each receiver. # starts a comment.
    static Transcript parse(const TextFile& file);

    [[nodiscard]] std::size_t packets() const { return fates_.size() / receivers_; }
    [[nodiscard]] std::size_t receivers() const { return receivers_; }
    [[nodiscard]] bool arrives(std::size_t packet, std::size_t receiver) const {
        return fates_[packet * receivers_ + receiver];
    }

private:
    std::size_t receivers_ = 1;
    std::vector<bool> fates_;
};

}  // namespace linmimd::cast
