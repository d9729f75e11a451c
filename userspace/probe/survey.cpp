// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/survey.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace linmimd::probe {
namespace {

constexpr Seconds kShortestClimb{3};
constexpr Seconds kLongestClimb{8};
// The check leaves out the packets that were on their way when it began.
constexpr Seconds kCheckDelay{1};
constexpr Seconds kLongestCheck{5};
constexpr double kCheckPackets = 1000;
// The largest packet is less than this many of the mean size.
constexpr double kOnePacket = 1.5;
constexpr Seconds kSort{7};
constexpr Seconds kShortestMeasurement{5};
constexpr Seconds kLastingBound{15};
// A test that is shorter than all of the above only seeks.
constexpr Seconds kShortestFullTest{25};

// See converged().
constexpr double kClose = 0.08;
constexpr double kWidening = 0.02;

constexpr std::size_t kMostSnapshots = 32;
// A failed assumption that touches less than this share of the losses is within the bound's slack.
constexpr double kNegligible = 0.04;

Rate value_of(const std::vector<Sample>& paths) {
    Rate value;
    for (const Sample& path : paths) {
        value.bits_per_second += path.val * path.received().bits_per_second;
    }
    return value;
}

}  // namespace

Mode Survey::mode() const {
    return phase_ == Phase::kCheck     ? Mode::kCheck
           : phase_ == Phase::kMeasure ? Mode::kMeasure
                                       : Mode::kSeek;
}

std::string_view Survey::phase_name() const {
    return phase_ == Phase::kCheck     ? "checking at half rate"
           : phase_ == Phase::kMeasure ? "measuring"
                                       : "seeking";
}

Rate Survey::cap(std::size_t path) const {
    return caps_.at(path);
}

void Survey::enter(Phase phase) {
    phase_ = phase;
    phase_start_ = now_;
    history_.clear();
    best_bound_ = best_bound_if_even_ = {INFINITY};
    spacing_ = Seconds(0.2);
    remember();
}

void Survey::remember() {
    // The receiver's clock is unknown until its first report, which then stands for the start.
    for (std::size_t i = 0; i < paths_->size(); ++i) {
        for (auto past = history_.begin(); past != history_.end() && past->counts[i].seconds == 0;
             ++past) {
            past->counts[i] = (*paths_)[i].counts;
        }
    }
    if (!history_.empty() && now_ - history_.back().time < spacing_) {
        return;
    }
    if (history_.size() == kMostSnapshots) {
        for (std::size_t i = 1; i < kMostSnapshots / 2; ++i) {
            history_[i] = std::move(history_[2 * i]);
        }
        history_.resize(kMostSnapshots / 2);
        spacing_ *= 2;
    }
    Snapshot& snapshot = history_.emplace_back(Snapshot{now_, {}});
    snapshot.counts.reserve(paths_->size());
    for (const Reading& path : *paths_) {
        snapshot.counts.push_back(path.counts);
    }
}

const Survey::Snapshot& Survey::snapshot_at(Seconds time) const {
    const auto next = std::ranges::upper_bound(history_, time, {}, &Snapshot::time);
    return next == history_.begin() ? *next : *std::prev(next);
}

std::vector<Sample> Survey::since(Seconds time) const {
    const Snapshot& before = snapshot_at(time);
    std::vector<Sample> samples;
    samples.reserve(paths_->size());
    for (std::size_t i = 0; i < paths_->size(); ++i) {
        const Reading& path = (*paths_)[i];
        samples.push_back({path.val, path.frame_bytes,
                           path.error.empty() ? path.counts.since(before.counts[i]) : Counts{}});
    }
    return samples;
}

// Each path gets a part in proportion to what it sends, so one that can grow soon has room to.
void Survey::share_limit() {
    const double limit = limits_.rate.bits_per_second;
    const auto count = static_cast<double>(paths_->size());
    if (std::isinf(limit) || phase_ == Phase::kCheck || now_ - phase_start_ < Seconds(0.5)) {
        under_limit_at_ = now_;
        return;
    }
    const std::vector<Sample> recent = since(now_ - Seconds(1));
    double total = 0;
    for (std::size_t i = 0; i < recent.size(); ++i) {
        caps_[i] = recent[i].rate_of(recent[i].counts.answered);
        total += caps_[i].bits_per_second;
    }
    const double least = limit / count / 20;
    for (Rate& cap : caps_) {
        cap.bits_per_second = (cap.bits_per_second + least) * limit / (total + least * count);
    }
    if (total < 0.85 * limit) {
        under_limit_at_ = now_;
    }
}

void Survey::check() {
    const std::vector<Sample> paths = since(phase_start_ + kCheckDelay);
    bool unsure = false;
    bool enough = now_ - phase_start_ > 2 * kCheckDelay;
    for (std::size_t i = 0; i < paths.size(); ++i) {
        enough =
            enough && (paths[i].counts.answered >= kCheckPackets || !(*paths_)[i].error.empty());
        unsure = unsure || (paths[i].counts.lost() > 0 && paths[i].counts.lost() < kOnePacket);
    }
    // One loss may be chance, so it earns a longer look.
    if (!enough && now_ - phase_start_ < kLongestCheck * (unsure ? 2 : 1)) {
        return;
    }
    for (std::size_t i = 0; i < paths.size() && check_failure_.empty(); ++i) {
        if (paths[i].counts.lost() > kOnePacket &&
            paths[i].loss() > kNegligible * kEpsilon * paths[i].val / top_val_) {
            check_failure_ = fmt::format(
                "{} still lost {:.1f}% at half its rate, so there is random loss, other traffic or "
                "a smaller MTU",
                (*paths_)[i].name, 100 * paths[i].loss());
        }
    }
    enter(Phase::kSort);
}

void Survey::advance() {
    const Seconds age = now_ - phase_start_;
    if (phase_ == Phase::kClimb && limits_.time >= kShortestFullTest && age > kShortestClimb &&
        under_limit_at_ == now_) {
        const double latest = value_of(since(now_ - Seconds(0.7))).bits_per_second;
        if (latest < 1.03 * value_of(since(now_ - Seconds(2))).bits_per_second ||
            age > kLongestClimb) {
            enter(Phase::kCheck);
        }
    } else if (phase_ == Phase::kCheck) {
        check();
    } else if (phase_ == Phase::kSort && age > kSort) {
        enter(Phase::kMeasure);
    }
}

// Why the bound's assumptions do not hold; empty if they do.
std::string Survey::doubt() const {
    if (finding_.stop == Stop::kRateLimit) {
        return "the rate limit held the paths back";
    }
    for (std::size_t i = 0; i < finding_.paths.size(); ++i) {
        const Counts& counts = finding_.paths[i].counts;
        const std::string& name = (*paths_)[i].name;
        const double slight = 2 + kNegligible * counts.lost();
        // A marker sets a price before its link is quite full, so the prices no longer sum to the
        // capacities.
        if (counts.marked > slight) {
            return "a router marks " + name + ", and so keeps its link from overflowing";
        }
        if (counts.missed > 2 + counts.lost() / 2) {
            return "the sender of " + name + " is short of CPU";
        }
        if (counts.overflow > slight) {
            return "the receiver of " + name + " is short of CPU, or of net.core.rmem_max";
        }
        if (counts.blocked > slight) {
            return "the sender of " + name +
                   " filled its socket before any queue; raise net.core.wmem_max there";
        }
    }
    if (check_failure_.empty() && phase_ != Phase::kMeasure) {
        return Finding().why_no_bound;
    }
    return check_failure_;
}

void Survey::summarise() {
    // The first part of a phase still shows the one before.
    const Seconds age = now_ - phase_start_;
    const Seconds start =
        phase_start_ + (phase_ == Phase::kMeasure ? std::min(age / 2, kSettle) : 0.6 * age);
    finding_.elapsed = now_;
    finding_.measured = now_ - snapshot_at(start).time;
    finding_.paths = since(start);
    finding_.value = value_of(finding_.paths);
    finding_.total = {};
    std::vector<Sample> running;
    for (std::size_t i = 0; i < paths_->size(); ++i) {
        finding_.total.bits_per_second += finding_.paths[i].received().bits_per_second;
        if ((*paths_)[i].error.empty()) {
            running.push_back(finding_.paths[i]);
        }
    }
    finding_.why_no_bound = doubt();
    finding_.bound =
        finding_.why_no_bound.empty() ? upper_bound(running, Sharing::kUnknown) : std::nullopt;
    finding_.bound_if_even = upper_bound(running, Sharing::kEven).value_or(Rate{INFINITY});
    if (!finding_.bound && finding_.why_no_bound.empty()) {
        finding_.why_no_bound = "some path has lost too few packets to have a price";
    }
    // The network has not changed, so a bound from earlier in the phase still holds.
    if (finding_.bound && finding_.measured >= kLastingBound) {
        finding_.bound = best_bound_ = std::min(best_bound_, *finding_.bound);
        finding_.bound_if_even = best_bound_if_even_ =
            std::min(best_bound_if_even_, finding_.bound_if_even);
    }
    if (finding_.bound && *finding_.bound < finding_.value) {
        finding_.bound.reset();
        finding_.why_no_bound = "the paths carried more than their losses allow";
    }
}

// The total has stopped moving, and the bound is close. Waiting longer is worth less and less, so
// what counts as close widens with time.
bool Survey::converged() const {
    if (phase_ != Phase::kMeasure || finding_.measured < kShortestMeasurement) {
        return false;
    }
    const double patience =
        std::pow(std::min(now_ / std::min(limits_.time, Limits().time), 1.0), 4);
    const double value = finding_.value.bits_per_second;
    const double change =
        std::abs(value_of(since(now_ - finding_.measured / 2)).bits_per_second / value - 1);
    if (!doubt().empty()) {
        return change < 0.02 + 0.03 * patience;
    }
    return change < 0.005 + 0.005 * patience && finding_.bound &&
           finding_.bound_if_even.bits_per_second < (1 + kClose + kWidening * patience) * value;
}

const Finding& Survey::observe(Seconds now, const std::vector<Reading>& paths) {
    now_ = now;
    paths_ = &paths;
    top_val_ = std::ranges::max_element(paths, {}, &Reading::val)->val;
    const std::size_t stopped =
        std::ranges::count_if(paths, [](const Reading& path) { return !path.error.empty(); });
    // When a path stops, the others face a new network.
    if (history_.empty() || (stopped != stopped_paths_ && phase_ == Phase::kMeasure)) {
        enter(history_.empty() ? Phase::kClimb : Phase::kSort);
    }
    stopped_paths_ = stopped;
    remember();
    share_limit();

    if (stopped == paths.size()) {
        finding_.stop = Stop::kNoPaths;
    } else if (now - under_limit_at_ > Seconds(3)) {
        finding_.stop = Stop::kRateLimit;
    }
    summarise();
    if (finding_.stop == Stop::kNotYet) {
        if (converged()) {
            finding_.stop = Stop::kConverged;
        } else if (now >= limits_.time) {
            finding_.stop = Stop::kTimeLimit;
        }
    }
    // A new phase has no figures at first, so none begins just before the end.
    if (now + Seconds(2) < limits_.time) {
        advance();
    }
    return finding_;
}

}  // namespace linmimd::probe
