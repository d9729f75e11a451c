// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <set>

#include "cast/send/claim_book.h"
#include "cast/send/options.h"
#include "cast/send/session_channel.h"
#include "udp/mtu_search.h"

namespace linmimd::cast {

// The sender's side of who takes part in a session: it calls for receivers, tries the path to them,
// and hears all that they say but their reports, which it passes on.
class RollCall {
public:
    using Reported = std::function<void(std::uint64_t id, Member&, const Report&)>;

    // `served` had their turn in an earlier session. `period` gives that of reports.
    RollCall(Channel& channel, Group& group, const SendOptions& options,
             const std::set<sys::Address>& served, std::function<Seconds()> period,
             Reported reported, Seconds now);

    void receive(udp::Buffer packet, const udp::Route& route, Seconds now);
    void tell(std::uint64_t id, const Member& member, Verdict::Kind kind);

    // Call it often until it is true; nobody may join after that. Throws Unanswered.
    bool gather(Seconds now);
    // After that, this lets those who come late make themselves known.
    void call_latecomers(Seconds now);
    [[nodiscard]] const std::set<sys::Address>& latecomers() const { return latecomers_; }

    // Those that have said so.
    [[nodiscard]] const std::set<sys::Address>& busy() const { return busy_; }

    [[nodiscard]] std::size_t word_bytes() const;
    // Once every receiver has made all its claims.
    std::optional<ClaimBook> take_claims();

    struct Unanswered : std::runtime_error {
        // The later tell more.
        enum Cause { kUnreachable, kSilent, kOccupied, kRefused };
        Unanswered(Cause why, const std::string& text) : std::runtime_error(text), cause(why) {}
        Cause cause;
    };

private:
    [[nodiscard]] std::size_t route_payload(std::size_t mtu) const;
    [[nodiscard]] std::size_t least_fit() const;
    [[nodiscard]] Unanswered why_unanswered() const;
    [[nodiscard]] bool has_enough(Seconds now) const;
    void turn_away(std::uint64_t id, const Member& member);
    void announce(Seconds now);
    bool has_tried_path(Seconds now);
    void hear_stranger(const udp::Header& header, udp::Buffer packet, const udp::Route& route,
                       Seconds now);
    void hear_member(const udp::Header& header, udp::Bytes body, const udp::Route& route,
                     Member& member);
    void take(std::uint64_t id, Member& member, const Report& report);
    void take(std::uint64_t id, Member& member, const Claims& claims);

    Channel& channel_;
    Group& group_;
    const SendOptions& options_;
    const std::set<sys::Address>& served_;
    std::function<Seconds()> period_;
    Reported reported_;
    std::size_t announced_payload_;
    udp::MtuSearch search_;
    ClaimBook book_;
    std::set<sys::Address> latecomers_;
    Seconds began_at_;
    Seconds joined_at_{};
    Seconds announced_at_{-1};
    Seconds probed_at_{-1};
    Seconds round_trip_{};      // the longest, from a verdict to a first report
    std::size_t outdated_ = 0;  // of those present
    bool is_open_ = true;
    bool refused_ = false;
    std::set<sys::Address> busy_;
};

}  // namespace linmimd::cast
