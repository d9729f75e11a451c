// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/receive/sender_bond.h"
#include "cast/receive/writer_thread.h"

namespace linmimd::cast {

// Tells the sender what this receiver has, in as many packets as that takes, until it has heard
// all.
class Claimant {
public:
    // `patience` is how long to wait for an answer.
    void step(Bond& bond, WriterThread& output, Seconds now, Seconds patience);
    void hear(const ClaimsHeard& heard, Seconds now);

private:
    std::optional<std::vector<Claim>> claims_;
    std::uint32_t looked_ = 0;
    std::size_t sent_ = 0;
    std::size_t heard_ = 0;
    Seconds news_at_{};
    bool done_ = false;
};

}  // namespace linmimd::cast
