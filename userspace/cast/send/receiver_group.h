// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <map>

#include "cast/send/word_selection.h"
#include "udp/move_check.h"

namespace linmimd::cast {

struct Member {
    sys::Address address;
    udp::Key key;
    Seconds heard_at{};
    std::uint64_t counter = 0;  // of its latest packet
    bool present = false;       // it has reported, or has been turned away
    bool is_outdated = false;   // it speaks an older revision
    bool wants_copies = false;
    udp::MoveCheck moves{};
    std::size_t fit = 0;
    std::vector<Claim> claims{};  // until all have come
    std::uint32_t claims_heard = 0;
    bool has_claimed = false;
    Report::State state = Report::kReceiving;
    std::string error{};
    std::uint64_t highest = 0;
    std::uint64_t received = 0;
    std::uint64_t marked = 0;
    std::uint64_t written = 0;
    std::uint32_t first_block = 0;
    std::uint32_t files = 0;
    // Sums that fade, for its recent loss and marks.
    double recent_sent = 0;
    double recent_lost = 0;
    double recent_marked = 0;
    Seconds data_at{};  // when it last lost no more than half of what was sent
    // See stragglers.h.
    Seconds progress_at{};
    Seconds waited_for{};
    bool excused = false;
    bool left_behind = false;

    [[nodiscard]] bool receiving() const { return state == Report::kReceiving; }
    // The first few packets say little.
    [[nodiscard]] double loss() const { return std::max(recent_lost, 0.0) / (recent_sent + 16); }
    // Of the path to it, in units of value.
    [[nodiscard]] double price() const;
};

// The sender's view of its receivers.
class Group {
public:
    static constexpr std::size_t kMostMembers = 100000;

    [[nodiscard]] std::map<std::uint64_t, Member>& members() { return members_; }
    [[nodiscard]] std::size_t present() const { return present_; }
    [[nodiscard]] std::size_t receiving() const { return receiving_; }
    // The one with the highest price, which sets the rate; 0 if there is none.
    [[nodiscard]] std::uint64_t slowest() const { return slowest_; }

    // Packets newly accounted for.
    struct News {
        std::uint32_t sent = 0;
        std::int64_t lost = 0;
        std::uint32_t marked = 0;
    };
    News take(std::uint64_t id, const Report& report);
    // For one that takes no part, but is to be named among those that failed.
    void add_failed(std::uint64_t id, Member member, std::string error);
    void fail(Member& member, std::string error);
    // Gives up on those not heard since `deadline`, and finds where the rest stand. One not heard
    // since `fresh` no longer sets the rate.
    Selection::Group survey(Seconds deadline, Seconds fresh);

private:
    std::map<std::uint64_t, Member> members_;
    std::size_t present_ = 0;
    std::size_t receiving_ = 0;
    std::uint64_t slowest_ = 0;
};

}  // namespace linmimd::cast
