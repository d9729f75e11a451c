// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "model/text.h"

namespace linmimd::cast {

// Which packets reach which receivers, fixed before any policy has chosen what they hold.
class Transcript {
public:
    static constexpr std::size_t kMostFates = 200'000'000;
    static constexpr std::size_t kLargestBacklog = 32768;

    enum class Pattern {
        kRandom,    // each packet and receiver by itself
        kPeriodic,  // a burst in every `period` packets
        kBursty,    // bursts whose length and spacing change now and then
        kBounded,   // the same random places in every `period` packets: a (c, W) adversary
    };
    // Both throw InputError.
    static Transcript generate(Pattern pattern, std::size_t packets, std::size_t receivers,
                               double loss, std::size_t period, std::uint64_t seed);
    // A line for each packet, with 1 (arrived) or 0 (lost) for each receiver. # starts a comment.
    // A line such as "backlog 40" gives the round trip from there on.
    static Transcript parse(const TextFile& file);

    [[nodiscard]] std::size_t packets() const { return fates_.size() / receivers_; }
    [[nodiscard]] std::size_t receivers() const { return receivers_; }
    [[nodiscard]] bool arrives(std::size_t packet, std::size_t receiver) const {
        return fates_[packet * receivers_ + receiver];
    }

    // The packets sent in the round trip that begins with this one.
    [[nodiscard]] std::size_t backlog_at(std::size_t packet, std::size_t usual) const {
        const auto next = backlogs_.upper_bound(packet);
        return next == backlogs_.begin() ? usual : std::prev(next)->second;
    }
    // Gives each round trip a new length, within this fraction of the usual one.
    void vary_backlog(std::size_t usual, double jitter, std::uint64_t seed);
    // cW: the fewest that any receiver gets of any `window` packets in a row.
    [[nodiscard]] std::size_t guaranteed(std::size_t window) const;

private:
    void add_line(std::string_view line);

    std::size_t receivers_ = 1;
    std::vector<bool> fates_;
    std::map<std::size_t, std::size_t> backlogs_;  // by the packet from which each holds
};

}  // namespace linmimd::cast
