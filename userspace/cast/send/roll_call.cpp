// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/roll_call.h"

#include <fmt/core.h>

#include <utility>

#include "cast/wire/records.h"

namespace linmimd::cast {
namespace {

constexpr Seconds kAnnounceGap{0.05};
constexpr Seconds kLateAnnounceGap{0.25};
// With no count of receivers given, it starts when none has joined for this long.
constexpr Seconds kJoinQuiet{2};
constexpr double kMostJoinRate = 2000;
constexpr Seconds kLeastProbeGap{0.03};
// Until the path has been tried, words are announced for the size that nearly all carry.
constexpr std::size_t kUsualMtu = 1500;
constexpr std::size_t kLargestMtu = 9216;

std::size_t word_in(std::size_t payload) {
    return payload - udp::kEnvelopeBytes - Data::kHeaderBytes;
}

}  // namespace

RollCall::RollCall(Channel& channel, Group& group, const SendOptions& options,
                   const std::set<sys::Address>& served, std::function<Seconds()> period,
                   Reported reported, Seconds now)
    : channel_(channel),
      group_(group),
      options_(options),
      served_(served),
      period_(std::move(period)),
      reported_(std::move(reported)),
      announced_payload_(route_payload(kUsualMtu)),
      began_at_(now) {}

std::size_t RollCall::route_payload(std::size_t mtu) const {
    return udp::largest_payload(channel_.to(), options_.mtu != 0 ? options_.mtu : mtu,
                                options_.device);
}

std::size_t RollCall::least_fit() const {
    std::size_t least = SIZE_MAX;
    for (const auto& [id, member] : group_.members()) {
        least = member.present && member.receiving() ? std::min(least, member.fit) : least;
    }
    return least;
}

std::size_t RollCall::word_bytes() const {
    return word_in(
        std::min(std::max(least_fit(), udp::MtuSearch::kBase), route_payload(kLargestMtu)));
}

void RollCall::tell(std::uint64_t id, const Member& member, Verdict::Kind kind) {
    channel_.tell(id, member, kVerdict,
                  Verdict{kind, static_cast<std::uint32_t>(period_().count() * 1e6)});
}

// A receiver shows the reason for an abort only once it has been accepted, in a way that it knows.
void RollCall::turn_away(std::uint64_t id, const Member& member) {
    tell(id, member, Verdict::kAcceptedInRevision1);
    channel_.abort(
        member,
        "this receiver speaks an older revision of the protocol; upgrade linmimd-cast here");
}

void RollCall::announce(Seconds now) {
    const bool is_first = std::exchange(announced_at_, now) < Seconds(0);
    const auto absent =
        static_cast<double>(options_.receivers - std::min(options_.receivers, group_.present()));
    channel_.broadcast(
        kAnnounce,
        Announce{static_cast<std::uint16_t>(word_in(announced_payload_)), options_.policy == kCoded,
                 static_cast<std::uint16_t>(1 + absent / (kMostJoinRate * kAnnounceGap.count()))});
    if (is_first) {
        channel_.probe(route_payload(kLargestMtu));
    }
}

void RollCall::call_latecomers(Seconds now) {
    if (now - announced_at_ >= kLateAnnounceGap) {
        announce(now);
    }
}

bool RollCall::has_tried_path(Seconds now) {
    const std::size_t most = route_payload(kLargestMtu);
    if (least_fit() >= most) {
        return true;
    }
    if (now - probed_at_ < kLeastProbeGap + 1.5 * round_trip_) {
        return false;
    }
    probed_at_ = now;
    const std::vector<std::size_t> sizes = search_.next_round(most, least_fit());
    for (const std::size_t size : sizes) {
        channel_.probe(size);
    }
    return sizes.empty();
}

RollCall::Unanswered RollCall::why_unanswered() const {
    const std::string to = channel_.to().text();
    if (!busy_.empty()) {
        return {Unanswered::kOccupied,
                fmt::format("{} is busy with another transfer; try a longer --wait",
                            busy_.begin()->host())};
    }
    if (refused_) {
        return {Unanswered::kRefused, to + " has another key, or another version"};
    }
    if (channel_.error() != 0) {
        return {Unanswered::kUnreachable,
                "cannot send to " + to + ": " + std::generic_category().message(channel_.error())};
    }
    return {Unanswered::kSilent,
            fmt::format("no receiver answered at {}; {}", to,
                        channel_.to().is_multicast()
                            ? "if a firewall on this host drops the answers, open a port for them "
                              "and give it as --feedback-port"
                            : "is linmimd-cast recv running there, and does its firewall let that "
                              "UDP port in?")};
}

// An outdated receiver counts, but takes no place from one that is about to join.
bool RollCall::has_enough(Seconds now) const {
    return now - joined_at_ > kJoinQuiet
               ? group_.present() >= options_.receivers
               : options_.receivers > 0 && group_.present() - outdated_ >= options_.receivers;
}

bool RollCall::gather(Seconds now) {
    const std::size_t present = group_.present();
    if (present > 0 && (has_enough(now) || now - began_at_ > options_.wait)) {
        is_open_ = !has_tried_path(now);
        return !is_open_;
    }
    const bool is_hopeless = present == 0 && (refused_ || channel_.error() != 0);
    if (now - began_at_ > (is_hopeless ? std::min(options_.wait, kJoinQuiet) : options_.wait)) {
        throw why_unanswered();
    }
    if (now - announced_at_ >= kAnnounceGap) {
        announce(now);
    }
    return false;
}

void RollCall::hear_stranger(const udp::Header& header, udp::Buffer packet, const udp::Route& route,
                             Seconds now) {
    const std::uint64_t id = header.session;
    Member stranger{route.remote, channel_.key_of(id), now, header.counter};
    const auto body = udp::unseal(stranger.key, header, packet);
    if (!body || id == 0) {
        return;
    }
    const auto join = udp::decode<Join>(*body);
    stranger.is_outdated = !join;
    stranger.wants_copies = join && (join->flags & Join::kWantsCopies) != 0;
    const bool is_full = group_.members().size() >= Group::kMostMembers;
    // Without coding there can be only one receiver.
    const bool has_room = !is_full && (options_.policy == kCoded || group_.present() == 0);
    if (served_.contains(route.remote)) {
        tell(id, stranger, Verdict::kReleased);
    } else if (stranger.is_outdated && !is_full) {
        joined_at_ = now;
        ++outdated_;
        group_.add_failed(id, stranger, kOutdatedPeer);
        turn_away(id, stranger);
    } else if (!is_open_ || !has_room) {
        if (latecomers_.size() < Group::kMostMembers) {
            latecomers_.insert(route.remote);
        }
        tell(id, stranger, Verdict::kTooLate);
    } else {
        joined_at_ = stranger.progress_at = now;
        tell(id, group_.members().try_emplace(id, stranger).first->second, Verdict::kAccepted);
    }
}

void RollCall::take(std::uint64_t id, Member& member, const Report& report) {
    if (!member.present) {
        round_trip_ =
            std::max(round_trip_, std::min(member.heard_at - member.progress_at, Seconds(1)));
    }
    if (report.highest <= channel_.counter()) {
        reported_(id, member, report);
    }
}

void RollCall::take(std::uint64_t id, Member& member, const Claims& claims) {
    if (claims.total == Claims::kStillLooking) {
        member.progress_at = member.heard_at;
        return;
    }
    if (!member.has_claimed && claims.first == member.claims_heard &&
        claims.total <= kMostEntries) {
        member.progress_at = member.heard_at;
        member.claims_heard += claims.claims.size();
        for (const Claim& claim : claims.claims) {
            // Two for one entry would count as another receiver's.
            if (member.claims.empty() || claim.entry > member.claims.back().entry) {
                member.claims.push_back(claim);
            }
        }
        if (member.claims_heard >= claims.total) {
            member.has_claimed = true;
            book_.add(std::exchange(member.claims, {}));
        }
    }
    channel_.tell(id, member, kClaimsHeard, ClaimsHeard{member.claims_heard});
}

std::optional<ClaimBook> RollCall::take_claims() {
    const bool all = std::ranges::all_of(group_.members(), [](const auto& entry) {
        return !entry.second.present || !entry.second.receiving() || entry.second.has_claimed;
    });
    return all ? std::optional(std::move(book_)) : std::nullopt;
}

void RollCall::hear_member(const udp::Header& header, udp::Bytes body, const udp::Route& route,
                           Member& member) {
    const std::uint64_t id = header.session;
    if (member.is_outdated) {
        return turn_away(id, member);
    }
    if (header.type == kJoin) {
        member.progress_at = member.heard_at;
        tell(id, member, Verdict::kAccepted);
    } else if (const auto report =
                   header.type == kReport ? udp::decode<Report>(body) : std::nullopt) {
        take(id, member, *report);
    } else if (const auto fit = header.type == kFit ? udp::decode<Fit>(body) : std::nullopt) {
        member.fit = std::max<std::size_t>(member.fit, fit->bytes);
    } else if (const auto claims =
                   header.type == kClaims ? udp::decode<Claims>(body) : std::nullopt) {
        take(id, member, *claims);
    }
    if (route.remote != member.address) {
        if (const auto number = member.moves.challenge(route.remote, member.heard_at)) {
            channel_.send(member.key, header_of(kChallenge, id, *number), {}, route.remote);
        }
    }
}

void RollCall::receive(udp::Buffer packet, const udp::Route& route, Seconds now) {
    const auto header = udp::read_header(udp::Protocol::kCast, packet);
    if (!header) {
        return;
    }
    if (header->session == channel_.session()) {
        refused_ = refused_ || header->type == kRefusal;
        if (header->type == kBusy && busy_.size() < Group::kMostMembers &&
            udp::unseal(channel_.key_of(0), *header, packet)) {
            busy_.insert(route.remote);
        }
        return;
    }
    const auto found = group_.members().find(header->session);
    if (found == group_.members().end()) {
        return header->type == kJoin ? hear_stranger(*header, packet, route, now) : void();
    }
    Member& member = found->second;
    const auto body = udp::unseal(member.key, *header, packet);
    if (!body) {
        return;
    }
    if (!member.present && (!is_open_ || (options_.policy != kCoded && group_.present() > 0))) {
        latecomers_.insert(member.address);
        tell(found->first, member, Verdict::kTooLate);
    } else if (header->type == kChallenge) {
        if (!member.moves.is_ours(header->counter)) {
            channel_.send(member.key, header_of(kResponse, found->first, header->counter), {},
                          member.address);
        }
    } else if (header->type == kResponse) {
        if (member.moves.proves(route.remote, header->counter)) {
            member.address = route.remote;
            channel_.redirect(channel_.to().is_multicast() ? channel_.to() : route.remote);
        }
    } else if (header->counter > member.counter && header->type != kVerdict &&
               header->type != kClaimsHeard) {
        member.counter = header->counter;
        member.heard_at = now;
        hear_member(*header, *body, route, member);
    }
}

}  // namespace linmimd::cast
