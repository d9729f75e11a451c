// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/path_law.h"

#include <linmimd/mimd_bid.h>

#include <algorithm>
#include <cmath>
#include <utility>

// The constants were chosen on simulated backbones and random networks of 1 to 20 Mbit/s.
namespace linmimd::probe {
namespace {

// Paths sort themselves at a speed in proportion to ε.
constexpr double kSeekEpsilon = 0.2;

constexpr double kStartGrowth = 1.5;
// A path is taken to be clear after a run in which its bid would have paid for this many losses.
constexpr double kClearRun = 12;
constexpr double kClearGrowth = 1.15;

// See beta().
constexpr double kMostBeta = 0.7;
constexpr double kLeastBeta = 0.2;
constexpr double kLossStep = 0.035;

// See bid().
constexpr Seconds kTypicalMeasurement{30};
constexpr double kCatchUp = 8;

// What feedback and timers add to a round trip.
constexpr Seconds kFeedbackLag{0.02};

// Of the gamma distribution of gaps. Exponential ones, of shape 1, leave short queues empty.
constexpr double kGapShape = 2.5;

__u32 ppm(double fraction) {
    return static_cast<__u32>(std::clamp(fraction * 1e6, 1.0, 1e6));
}

}  // namespace

void PathLaw::set_mode(Mode mode) {
    if (mode != mode_) {
        skip_round_ = skip_round_ || mode_ == Mode::kCheck;
        mode_ = mode;
        time_in_mode_ = {};
        owed_ = 0;
    }
}

double PathLaw::rate() const {
    return std::min(mode_ == Mode::kCheck ? std::max(rate_ / 2, kFloor) : rate_, cap_);
}

Seconds PathLaw::next_gap(std::mt19937_64& random) const {
    const double gaps = mode_ == Mode::kCheck
                            ? std::uniform_real_distribution(0.5, 1.5)(random)
                            : std::gamma_distribution(kGapShape, 1 / kGapShape)(random);
    return Seconds(gaps / rate());
}

// The bound rests on the path with the lowest price. So a path bids its sampling error on top of
// its value, and more while it has lost less than the bound needs of it.
double PathLaw::bid() const {
    if (mode_ == Mode::kSeek) {
        return kSeekEpsilon * val_;
    }
    const double losses = rate_ * kTypicalMeasurement.count() * kEpsilon * val_;
    return kEpsilon * val_ *
           (1 + std::min(1 / std::sqrt(losses), 1.0) +
            std::clamp(kCatchUp * (kDoubtedLosses + owed_) / losses, 0.0, 0.5));
}

// One loss takes β packets from a round. On a slow path that would be a large step, and its link
// would stand idle in between.
double PathLaw::beta() const {
    return std::clamp(kLossStep * rate_ * round_.count(), kLeastBeta, kMostBeta);
}

// A marker that has been silent for a second, and for many marks' worth of packets, has no price.
bool PathLaw::is_marked() const {
    return unmarked_ < std::max(rate_, kClearRun / val_);
}

void PathLaw::hear_marks(double received, double marked, Seconds round_trip) {
    unmarked_ = marked > 0 ? 0 : unmarked_ + received;
    if (!is_marked() || mode_ == Mode::kCheck) {
        return;
    }
    const __u32 bid = mimd_marked_at(mimd_curve(ppm(val_), static_cast<__u64>(16 * rate_)));
    if (std::exchange(starting_, false)) {
        rate_ /= kStartGrowth;
    }
    const double round = (std::max(round_trip, Seconds(0)) + kFeedbackLag).count();
    const double gain = 1.0 * mimd_mark_gain(static_cast<__u64>(rate_ * round), bid, 1) / FX_ONE;
    const double change = gain * (received - marked * FX_ONE / bid) / round;
    rate_ = std::max(std::min(rate_ + std::clamp(change, -rate_ / 2, rate_ / 8), cap_), kFloor);
}

void PathLaw::answer(double sent, double lost, Seconds length) {
    if (mode_ == Mode::kCheck || std::exchange(skip_round_, false) || sent <= 0) {
        return;
    }
    const double achieved = sent / length.count();
    const double price = std::min(lost / sent, 1.0);
    clean_ = lost > 0 ? 0 : clean_ + sent;
    time_in_mode_ += length;
    owed_ += time_in_mode_ > kSettle ? kEpsilon * val_ * sent - lost : 0;

    double next = rate_;
    if (is_marked()) {
        // Marks give the growth, and a loss takes only the packet that did not fit.
        next -= std::min(lost / round_.count(), rate_ / 2);
    } else if (starting_ && lost >= 2 && price > bid()) {
        starting_ = false;
        skip_round_ = true;
        next = std::min(rate_, achieved * (1 - price));
    } else if (starting_) {
        next *= kStartGrowth;
    } else if (mode_ == Mode::kSeek && clean_ * bid() > kClearRun) {
        next *= kClearGrowth;
    } else {
        const __s64 change = mimd_law_change(mimd_law_make(ppm(bid()), ppm(beta()), ppm(1)),
                                             static_cast<__u64>(std::min(sent, 1e9) * FX_ONE),
                                             static_cast<__u32>(price * FX_ONE));
        next += static_cast<double>(change) / FX_ONE / round_.count();
    }
    // A rate that the host did not reach has not been tested.
    const double tested = std::max(rate_, 2 * achieved + kFirstRate);
    rate_ = std::max(std::min({next, tested, cap_}), kFloor);
}

}  // namespace linmimd::probe
