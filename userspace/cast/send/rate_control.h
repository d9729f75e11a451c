// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/mimd_pace.h>

#include "cast/send/options.h"
#include "model/job_member.h"

namespace linmimd::cast {

// The sender's rate, in packets a second: that of a linmimd flow of these terms to the slowest
// receiver.
class RateControl {
public:
    // Each packet has so many bytes of goodput, and of frame. The present time is `now`.
    RateControl(const SendOptions& options, double word_bytes, double frame_bytes, Seconds now);

    [[nodiscard]] double rate() const;
    // The most packets that may be unanswered.
    [[nodiscard]] std::uint64_t flight() const;
    [[nodiscard]] bool starting() const { return mimd_is_starting(&flow_) != 0; }
    [[nodiscard]] bool outbid() const {
        return !fixed_ && flow_.window < 2 * MIMD_FLOOR && flow_.usual > 2 * MIMD_PAR;
    }

    void note_round_trip(Seconds time);
    [[nodiscard]] Seconds round_trip() const { return smoothed_; }
    // So many more packets are accounted for. Reordering can make `lost` negative.
    void answer(std::uint32_t sent, std::int64_t lost, std::uint32_t marked, Seconds now);
    // The most loss that the law would bear.
    [[nodiscard]] double most_loss() const;
    // So much of a deadline's size has been sent, or need not be.
    void note_done(double bytes);
    // The path has changed, and may have far more room.
    void start_again() { mimd_revalue(&flow_, 1, 2); }

private:
    [[nodiscard]] Seconds round() const;
    void read_queue(mimd_news& news, Seconds now);
    void place_bid(const mimd_news& news);

    Seconds wall_offset_;
    double most_;
    bool fixed_;
    mimd_params params_;
    mimd_flow flow_{};
    std::optional<JobMember> member_;  // if there is more than a value
    __u32 most_val_ppm_;
    double speed_ = 1;  // less while queues are drained
    Seconds began_{-1};
    Seconds latest_{};
    Seconds smoothed_{};
    Seconds base_{};
    Seconds round_start_{-1};
    std::uint32_t sent_ = 0;  // in this round
    std::uint32_t delivered_ = 0;
    std::int64_t credit_ = 0;  // losses that proved not to be, less those not yet answered
    double last_sent_ = 0;     // in a round trip, as of the last round
    double last_delivered_ = 0;
};

}  // namespace linmimd::cast
