// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/stragglers.h"

#include <utility>

namespace linmimd::cast {
namespace {

constexpr double kSlower = 3;
constexpr Seconds kLeastTrial{2};
constexpr double kTrialRoundTrips = 20;
// Less than this is no sign of a full link.
constexpr double kLeastPrice = 0.05;

}  // namespace

void Stragglers::leave(Member& member, const std::string& reason) {
    member.left_behind = true;
    group_.fail(member, "left behind: " + reason);
}

void Stragglers::look_at(Member& member, Seconds now, const Sending& sending, std::uint64_t lead,
                         bool any_claimed) {
    if (member.written >= lead && !(sending.awaits_claims && any_claimed && !member.has_claimed)) {
        member.progress_at = now;
    }
    // The last step, putting it all on the disk, shows no progress.
    const bool is_finishing = member.written >= sending.words && !sending.awaits_claims;
    if (now - std::max(member.progress_at, began_at_) > (is_finishing ? kSlower : 1) * timeout_) {
        // Silence has its own verdict, in Group::survey().
        if (now - member.heard_at < timeout_ / 2) {
            leave(member, "it made no progress for " + format_time(timeout_));
        }
        return;
    }
    if (!is_finishing && (lead == UINT64_MAX ||
                          (sending.window_is_full && member.written + sending.window / 2 < lead))) {
        member.waited_for += now - looked_at_;
    }
    if (!wait_for_slow_ &&
        member.waited_for > std::max(timeout_, (now - began_at_) * (1 - 1 / kSlower))) {
        leave(member, "it writes far more slowly than the others");
    }
}

bool Stragglers::begin_trial(Seconds now, std::uint64_t lead) {
    auto& members = group_.members();
    const double top = group_.slowest() != 0 ? members.at(group_.slowest()).price() : 0;
    const auto is_suspect = [&](const auto& entry) {
        return entry.second.present && entry.second.receiving() && entry.second.price() > top / 4;
    };
    if (top < kLeastPrice ||
        2 * static_cast<std::size_t>(std::ranges::count_if(members, is_suspect)) >
            group_.receiving()) {
        since_ = now;
        lead_then_ = lead;
    }
    // A trial costs the excused much loss, so each that finds nothing doubles the wait.
    if (now - since_ < timeout_ * std::exp2(trials_)) {
        return false;
    }
    for (auto& entry : members) {
        entry.second.excused = is_suspect(entry);
    }
    words_per_second_ = static_cast<double>(lead - lead_then_) / (now - since_).count();
    lead_then_ = lead;
    since_ = now;
    return true;
}

void Stragglers::judge_trial(Seconds now, const Sending& sending, std::uint64_t lead) {
    const Seconds length = kLeastTrial + kTrialRoundTrips * sending.round_trip;
    const bool were_slow =
        sending.window_is_full ||
        static_cast<double>(lead - lead_then_) > kSlower * *words_per_second_ * length.count();
    if (!were_slow && now - since_ < length) {
        return;
    }
    for (auto& [id, member] : group_.members()) {
        if (std::exchange(member.excused, false) && were_slow && member.receiving()) {
            leave(member, "its link is far slower than the others'");
        }
    }
    trials_ += were_slow ? 0 : 1;
    words_per_second_.reset();
    since_ = now;
    lead_then_ = lead;
}

bool Stragglers::look(Seconds now, const Sending& sending) {
    std::uint64_t lead = 0;
    bool any_claimed = false;
    for (const auto& [id, member] : group_.members()) {
        if (member.present && member.state != Report::kFailed) {
            lead = std::max(lead, member.receiving() ? member.written : UINT64_MAX);
            any_claimed = any_claimed || member.has_claimed;
        }
    }
    for (auto& [id, member] : group_.members()) {
        if (member.present && member.receiving()) {
            look_at(member, now, sending, lead, any_claimed);
        }
    }
    looked_at_ = now;
    if (words_per_second_) {
        judge_trial(now, sending, lead);
        return false;
    }
    return !wait_for_slow_ && sending.adapts_rate && lead != UINT64_MAX && begin_trial(now, lead);
}

}  // namespace linmimd::cast
