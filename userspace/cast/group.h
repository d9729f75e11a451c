// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>

#include "cast/selection.h"
#include "sys/address.h"

namespace linmimd::cast {

struct Member {
    sys::Address address;
    udp::Key key;
    Seconds heard_at{};
    std::uint64_t counter = 0;  // of its latest packet
    bool present = false;       // it has reported, so its join was no recording
    Report::State state = Report::kReceiving;
    std::string error{};
    std::uint64_t highest = 0;
    std::uint64_t received = 0;
    std::uint64_t written = 0;
    std::uint32_t first_block = 0;
    std::uint32_t files = 0;
    // Sums that fade, for its recent loss.
    double recent_sent = 0;
    double recent_lost = 0;

    [[nodiscard]] bool receiving() const { return state == Report::kReceiving; }
    // The first few packets say little.
    [[nodiscard]] double loss() const { return std::max(recent_lost, 0.0) / (recent_sent + 16); }
};

// The sender's view of its receivers.
class Group {
public:
    static constexpr std::size_t kMostMembers = 100000;

    [[nodiscard]] std::map<std::uint64_t, Member>& members() { return members_; }
    [[nodiscard]] std::size_t present() const { return present_; }
    [[nodiscard]] std::size_t receiving() const { return receiving_; }
    // The one that loses the most, which sets the rate; 0 if there is none.
    [[nodiscard]] std::uint64_t slowest() const { return slowest_; }

    // Packets newly accounted for.
    struct News {
        std::uint32_t sent = 0;
        std::int64_t lost = 0;
    };
    News take(std::uint64_t id, const Report& report);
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
