// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/rate.h"

#include <algorithm>
#include <utility>

namespace linmimd::cast {
namespace {

// Reports and timers in userspace are too coarse for shorter rounds.
constexpr Seconds kShortestRound{0.01};

__u32 microseconds(Seconds time) {
    return static_cast<__u32>(std::clamp(time.count() * 1e6, 0.0, 4e9));
}

}  // namespace

RateControl::RateControl(double val, double most, bool fixed)
    : most_(most),
      fixed_(fixed),
      params_(
          mimd_params_make(MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, val_to_ppm(val), 0)) {
    mimd_init(&flow_, MIMD_INITIAL_WINDOW);
}

Seconds RateControl::round() const {
    return std::max(smoothed_, kShortestRound);
}

double RateControl::rate() const {
    const double window = static_cast<double>(flow_.window) / FX_ONE;
    return fixed_ ? most_ : std::min((starting() ? 2 : 1) * window / round().count(), most_);
}

std::uint64_t RateControl::flight() const {
    return fixed_       ? UINT64_MAX
           : starting() ? mimd_packets(&flow_)
                        : 2ULL * mimd_packets(&flow_) + 4;
}

void RateControl::note_round_trip(Seconds time) {
    const bool first = smoothed_ == Seconds(0);
    smoothed_ = first ? time : smoothed_ + (time - smoothed_) / 8;
    base_ = first ? time : std::min(base_, time);
}

void RateControl::answer(std::uint32_t sent, std::int64_t lost, Seconds now) {
    round_start_ = round_start_ < Seconds(0) ? now : round_start_;
    sent_ += sent;
    lost_ += lost;
    if (starting()) {
        const double carried = std::max(last_delivered_, static_cast<double>(sent_ - lost_));
        const bool in_use = mimd_packets(&flow_) < 2 * std::max<double>(last_sent_, sent_);
        mimd_start_step(&flow_, &params_, sent, static_cast<__u32>(std::max<std::int64_t>(lost, 0)),
                        static_cast<__u32>(carried), in_use ? 1 : 0);
        // The packets that are out now were sent too fast, and the start has paid for them.
        skip_round_ = !starting();
        if (skip_round_) {
            round_start_ = now;
        }
    }
    if (now - round_start_ < round() || sent_ == 0) {
        return;
    }
    const auto hits = static_cast<__u32>(std::clamp<std::int64_t>(lost_, 0, sent_));
    last_sent_ = sent_ * (round() / (now - round_start_));
    last_delivered_ = last_sent_ * (sent_ - hits) / sent_;
    if (!starting() && !std::exchange(skip_round_, false)) {
        const mimd_round ended{sent_,
                               hits,
                               0,
                               static_cast<__u64>(last_sent_ * FX_ONE),
                               microseconds(base_),
                               microseconds(smoothed_ - base_),
                               0,
                               0};
        mimd_end_round(&flow_, &params_, &ended);
    }
    round_start_ = now;
    sent_ = 0;
    lost_ = std::min<std::int64_t>(lost_, 0);
}

}  // namespace linmimd::cast
