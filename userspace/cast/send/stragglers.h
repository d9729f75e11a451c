// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/receiver_group.h"

namespace linmimd::cast {

// Leaves behind the receivers that hold the rest of a group up. One is stuck if it makes no
// progress for the timeout. One is slow if the rest could go three times as fast without it, and it
// has cost them the timeout. Behind a slow disk or reader that shows in the window. Behind a slow
// link it does not, so such receivers are excused from setting the rate for a while, to see.
class Stragglers {
public:
    Stragglers(Group& group, Seconds timeout, bool wait_for_slow, Seconds now)
        : group_(group),
          timeout_(timeout),
          wait_for_slow_(wait_for_slow),
          began_at_(now),
          looked_at_(now),
          since_(now) {}

    struct Sending {
        std::uint64_t words = 0;   // that there have been so far
        std::uint64_t window = 0;  // in words
        bool window_is_full = false;
        bool awaits_claims = false;
        bool adapts_rate = false;
        Seconds round_trip{};
    };
    // Call it often. Returns whether a trial has just begun, so that the rate may climb.
    bool look(Seconds now, const Sending& sending);

private:
    void leave(Member& member, const std::string& reason);
    void look_at(Member& member, Seconds now, const Sending& sending, std::uint64_t lead,
                 bool any_claimed);
    bool begin_trial(Seconds now, std::uint64_t lead);
    void judge_trial(Seconds now, const Sending& sending, std::uint64_t lead);

    Group& group_;
    Seconds timeout_;
    bool wait_for_slow_;
    Seconds began_at_;
    Seconds looked_at_;
    // Of the trial, or else of the time for which a few have had far the highest price.
    Seconds since_;
    std::uint64_t lead_then_ = 0;
    std::optional<double> words_per_second_;  // before the trial that is under way
    int trials_ = 0;
};

}  // namespace linmimd::cast
