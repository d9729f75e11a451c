// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <span>

#include "model/units.h"

namespace linmimd::probe {

// A path's packets since its start, in units of the mean size.
struct Counts {
    double answered = 0;  // known to be received or lost
    double received = 0;
    double seconds = 0;   // the receiver's clock when it counted those
    double bursts = 0;    // sends that held some of its packets
    double missed = 0;    // not sent, since the sender was too busy
    double blocked = 0;   // lost in a send buffer that other paths do not share
    double overflow = 0;  // lost in the receiver's socket, by any path
    double marked = 0;    // of those received

    // Reordering can make this fall for a moment. Less than a tenth of a packet is rounding.
    [[nodiscard]] double lost() const {
        return answered > received + 0.1 ? answered - received : 0;
    }
    [[nodiscard]] Counts since(const Counts& before) const;
};

// One path over some time.
struct Sample {
    double val = 1;
    double frame_bytes = 0;  // the mean
    Counts counts;

    [[nodiscard]] Rate rate_of(double packets) const {
        return counts.seconds > 0 ? Rate::from_bytes(packets * frame_bytes, Seconds(counts.seconds))
                                  : Rate{};
    }
    [[nodiscard]] Rate received() const { return rate_of(counts.received); }
    [[nodiscard]] double loss() const {
        return counts.answered > 0 ? counts.lost() / counts.answered : 0;
    }
};

// The total's sampling error says nothing of a path that hardly adds to it. So this many of each
// path's losses are put down to chance.
constexpr double kDoubtedLosses = 4;

// How a full link divides its losses among its paths.
enum class Sharing { kEven, kUnknown };

// The most that Σ val × rate could be, by Lemma 2 of Garg and Young; docs/probe.md derives it.
// Nothing if some path has lost too little to have a price.
std::optional<Rate> upper_bound(std::span<const Sample> paths, Sharing sharing);

}  // namespace linmimd::probe
