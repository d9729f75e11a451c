// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/rate_control.h"

#include <algorithm>
#include <utility>

#include "model/law_time.h"

namespace linmimd::cast {
namespace {

// Reports and timers in userspace are too coarse for shorter rounds.
constexpr Seconds kShortestRound{0.01};

}  // namespace

RateControl::RateControl(const SendOptions& options, double word_bytes, double frame_bytes,
                         Seconds now)
    : wall_offset_(std::chrono::system_clock::now().time_since_epoch() - now),
      most_(options.max_rate.bytes_per_second() / frame_bytes),
      fixed_(options.fixed_rate),
      params_(mimd_default_params(val_to_ppm(std::max(options.terms.val_in_force(), 1e-6)))),
      most_val_ppm_(options.most_val > 0 ? val_to_ppm(options.most_val) : 0) {
    // One flow needs no meter to keep to a cap.
    Terms bidding = options.terms;
    if (const Rate cap = std::exchange(bidding.max, Rate{}); cap > Rate{}) {
        most_ = std::min(most_, cap.bytes_per_second() / word_bytes);
    }
    if (!bidding.is_plain()) {
        member_.emplace(std::make_shared<MeteredJob>(bidding), bidding.val_in_force(), word_bytes);
        params_.bid = FX_ONE;
    }
    mimd_init(&flow_, &params_, MIMD_INITIAL_WINDOW, law_microseconds(kShortestRound));
}

double RateControl::most_loss() const {
    const double bid = member_ ? static_cast<double>(params_.bid) / FX_ONE : params_.val_ppm / 1e6;
    return bid * params_.epsilon_ppm / 1e6;
}

void RateControl::note_done(double bytes) {
    if (member_) {
        member_->job().done = bytes;
    }
}

void RateControl::place_bid(const mimd_news& news) {
    if (!member_) {
        return;
    }
    params_.bid = member_->next_bid(flow_, news, news.limited != 0, false);
    if (most_val_ppm_ != 0) {
        params_.bid = std::min(
            params_.bid, mimd_curve(most_val_ppm_, mimd_bid_rate(&flow_, mimd_rtt_us(&news))));
    }
}

Seconds RateControl::round() const {
    return std::max(smoothed_, kShortestRound);
}

double RateControl::rate() const {
    const double window = static_cast<double>(flow_.window) / FX_ONE;
    // The latest round trip, so that a queue slows it at once; see mimd_pace.h.
    const Seconds trip = std::max(latest_, kShortestRound);
    return fixed_ ? most_ : std::min((starting() ? 2 : speed_) * window / trip.count(), most_);
}

std::uint64_t RateControl::flight() const {
    return fixed_       ? UINT64_MAX
           : starting() ? mimd_packets(&flow_)
                        : 2ULL * mimd_packets(&flow_) + 4;
}

void RateControl::note_round_trip(Seconds time) {
    latest_ = time;
    const bool first = smoothed_ == Seconds(0);
    smoothed_ = first ? time : smoothed_ + (time - smoothed_) / 8;
    base_ = first ? time : std::min(base_, time);
}

void RateControl::read_queue(mimd_news& news, Seconds now) {
    news.clock = law_clock(now + wall_offset_);
    news.burst = 1;
    news.base_rtt_us = law_microseconds(base_);
    if (latest_ > Seconds(0)) {
        mimd_measure(&flow_, &news, law_microseconds(latest_), 0);
    }
    // A window is spent over a whole round.
    const __u32 shortest_us = law_microseconds(kShortestRound);
    news.base_rtt_us =
        std::max(news.base_rtt_us,
                 shortest_us - (starting() ? 0 : std::min(news.queue_us, shortest_us - 1)));
}

void RateControl::answer(std::uint32_t sent, std::int64_t lost, std::uint32_t marked, Seconds now) {
    round_start_ = round_start_ < Seconds(0) ? now : round_start_;
    credit_ -= lost;
    mimd_news news{};
    news.lost = static_cast<__u32>(std::clamp<std::int64_t>(-credit_, 0, sent));
    credit_ += news.lost;
    news.delivered = sent - news.lost;
    news.marked = std::min(marked, news.delivered);
    sent_ += sent;
    delivered_ += news.delivered;
    read_queue(news, now);
    news.carried = static_cast<__u32>(std::max<double>(last_delivered_, delivered_));
    news.limited =
        static_cast<__u8>(mimd_packets(&flow_) >= 2 * std::max<double>(last_sent_, sent_) + 2);

    if (member_) {
        began_ = began_ < Seconds(0) ? now - round() : began_;
        member_->count(news.delivered, now - began_, 4 * round());
    }
    const bool was_starting = starting();
    mimd_answer(&flow_, &params_, &news);
    speed_ = mimd_drain_speed(&flow_, &news) / 256.0;
    // The packets that are out when the start ends were sent too fast, and it has paid for them.
    if (was_starting == starting()) {
        if (now - round_start_ < round() || sent_ == 0) {
            return;
        }
        last_sent_ = sent_ * (round() / (now - round_start_));
        last_delivered_ = last_sent_ * delivered_ / sent_;
        // Reports bring losses in bunches, so one round's are scant evidence for a steep fall.
        const auto least = flow_.signal == MIMD_LOSS ? flow_.window - flow_.window / 16 : 0;
        place_bid(news);
        mimd_end_round(&flow_, &params_, &news, law_microseconds(now - round_start_));
        flow_.window = std::max(flow_.window, least);
    }
    round_start_ = now;
    sent_ = delivered_ = 0;
}

}  // namespace linmimd::cast
