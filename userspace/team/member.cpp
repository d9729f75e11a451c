// SPDX-License-Identifier: GPL-2.0-or-later
#include "team/member.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

#include "model/text.h"

namespace linmimd::team {
namespace {

// A member that is cut off goes down to its fallback before the others count on that, and up to it
// only after they have made room.
constexpr Seconds kLowersAfter = 3 * kPeriod;
constexpr Seconds kSilentAfter = 5 * kPeriod;
constexpr Seconds kRaisesAfter = 7 * kPeriod;
// A host that has died cannot be told from one that is cut off.
constexpr std::chrono::seconds kForgottenAfter{600};
// What a member leaves in its field, for those that have missed it since the store was emptied.
constexpr const char* kFarewell = "left";
constexpr std::chrono::seconds kFarewellLasts{10};
// TCP takes a moment to fill a larger part.
constexpr int kRoundsHeld = 2;
constexpr double kFirstPart = 1.0 / 64;

Terms scaled(Terms terms, double cap, double bid) {
    const auto part = [](Rate rate, double share) {
        return rate > Rate{} ? Rate::from_bytes(std::ceil(rate.bytes_per_second() * share)) : rate;
    };
    terms.max = part(terms.max, cap);
    terms.min = part(terms.min, bid);
    terms.min = terms.max > Rate{} ? std::min(terms.min, terms.max) : terms.min;
    terms.weight = part(terms.weight, bid);
    return terms;
}

std::string write(const Report& report, std::uint64_t count) {
    return fmt::format("{} {:.0f} {:.0f} {:.4g} {:.4g} {:d} {:d} {:d} {:.4g}", count,
                       report.rate[0], report.rate[1], report.claim[0], report.claim[1],
                       report.is_held[0], report.is_held[1], report.is_hungry, report.fallback);
}

// A later release may add words.
std::optional<Report> read(const std::string& text) {
    const auto within = [](double number, double most) { return number >= 0 && number <= most; };
    std::istringstream words(text);
    std::uint64_t count = 0;
    Report report;
    words >> count >> report.rate[0] >> report.rate[1] >> report.claim[0] >> report.claim[1] >>
        report.is_held[0] >> report.is_held[1] >> report.is_hungry >> report.fallback;
    const bool is_good = words && within(report.rate[0], LINMIMD_MOST_RATE) &&
                         within(report.rate[1], LINMIMD_MOST_RATE) && within(report.claim[0], 1) &&
                         within(report.claim[1], 1) && within(report.fallback, 1);
    return is_good ? std::optional(report) : std::nullopt;
}

}  // namespace

Terms first_terms(const Terms& team) {
    return scaled(team, kFirstPart, kFirstPart);
}

Member::Member(const std::string& team, std::string name)
    : key_("linmimd:team:" + team), name_(std::move(name)) {}

Member::Parts Member::parts(Seconds now) const {
    const Seconds silence = now - heard_.value_or(now);
    if (silence >= kRaisesAfter) {
        return {own_.fallback, own_.fallback};
    }
    const double most = silence >= kLowersAfter ? own_.fallback : 1;
    return {std::min(parts_.cap, most), std::min(parts_.bid, most)};
}

std::vector<Command> Member::report(const Traffic& traffic, const Terms& team, Seconds now) {
    const double cap = team.max.bytes_per_second();
    const double part = heard_ ? parts(now).cap : kFirstPart;
    const bool is_cut_off = heard_ && now - *heard_ >= kLowersAfter;
    own_.is_hungry = traffic.is_hungry;
    for (std::size_t way = 0; way < own_.rate.size(); ++way) {
        own_.rate[way] = traffic.rate[way].bytes_per_second();
        const bool is_held = cap > 0 && own_.rate[way] >= kHeld * part * cap;
        rounds_held_[way] = is_held ? kRoundsHeld : std::max(rounds_held_[way] - 1, 0);
        own_.is_held[way] = rounds_held_[way] > 0;
    }
    if (is_cut_off) {
        // A slow store may take this, and never say so.
        own_.claim = {own_.fallback, own_.fallback};
        granted_ = {part, part};
    } else if (heard_) {
        own_.claim = cap > 0 ? claim_for(own_, view_, cap) : Ways<double>{};
        own_.fallback = view_.even_part();
    } else {
        own_.claim = {kFirstPart, kFirstPart};
        own_.fallback = kFirstPart;
    }
    std::vector<Command> commands = write_field(write(own_, ++reports_));
    commands.push_back({"HGETALL", key_});
    for (const std::string& name : std::exchange(forgotten_, {})) {
        commands.push_back({"HDEL", key_, name});
    }
    return commands;
}

void Member::read_fields(const Reply& hash, bool was_emptied, Seconds now) {
    std::set<std::string_view> present;
    std::map<std::string, Seconds> farewells;
    garbled_ = 0;
    for (std::size_t i = 0; i + 1 < hash.elements.size(); i += 2) {
        const std::string& name = hash.elements[i];
        const std::string& text = hash.elements[i + 1];
        const auto known = peers_.find(name);
        // What has spoiled a member's field has not ended that member.
        present.insert(name);
        if (name == name_ || (known != peers_.end() && known->second.text == text)) {
            continue;
        }
        if (text == kFarewell) {
            peers_.erase(name);
            const auto seen = farewells_.find(name);
            const Seconds since = farewells[name] = seen != farewells_.end() ? seen->second : now;
            if (now - since >= kFarewellLasts) {
                forgotten_.push_back(name);
            }
        } else if (const auto report = read(text); report && peers_.size() < 2 * kMostMembers) {
            peers_[name] = {text, *report, now};
        } else {
            ++garbled_;
        }
    }
    farewells_ = std::move(farewells);
    for (auto& [name, peer] : peers_) {
        peer.is_lost = !present.contains(name) && (peer.is_lost || was_emptied);
        if (now - peer.changed >= kForgottenAfter) {
            forgotten_.push_back(name);
        }
    }
    std::erase_if(peers_, [&](const auto& entry) {
        return now - entry.second.changed >= kForgottenAfter ||
               (!present.contains(entry.first) && !entry.second.is_lost);
    });
}

void Member::hear(std::span<const Reply> replies, const Terms& team, Seconds now) {
    for (const Reply& reply : replies) {
        reply.check();
    }
    if (replies[2].elements.size() > 2 * kMostMembers) {
        throw std::runtime_error(fmt::format("{} has over {} fields", quote(key_), kMostMembers));
    }
    // HSET counts the fields that are new.
    read_fields(replies[2], replies[0].number > 0, now);
    view_ = {};
    for (const auto& [name, peer] : peers_) {
        (now - peer.changed < kSilentAfter ? view_.heard : view_.silent).push_back(peer.report);
    }
    granted_ = grant_for(own_, view_, granted_);
    const double cap = team.max.bytes_per_second();
    parts_ = {cap > 0 ? part_of_cap(own_, view_, granted_, cap) : 1, part_of_bid(own_, view_)};
    // Those that start together have not all been seen yet.
    if (!heard_) {
        parts_ = {kFirstPart, kFirstPart};
    }
    heard_ = now;
}

std::vector<Command> Member::write_field(const std::string& text) const {
    return {{"HSET", key_, name_, text}, {"EXPIRE", key_, std::to_string(kForgottenAfter.count())}};
}

std::vector<Command> Member::leave() const {
    return write_field(kFarewell);
}

std::optional<Terms> Member::terms(const Terms& team, Seconds now) const {
    const Parts now_parts = parts(now);
    return heard_ ? std::optional(scaled(team, now_parts.cap, now_parts.bid)) : std::nullopt;
}

Member::Standing Member::standing() const {
    Standing standing{1 + peers_.size(), view_.silent.size(), garbled_};
    for (std::size_t way = 0; way < own_.rate.size(); ++way) {
        double total = own_.rate[way];
        for (const Report& member : view_.heard) {
            total += member.rate[way];
        }
        standing.rate[way] = Rate::from_bytes(total);
    }
    return standing;
}

}  // namespace linmimd::team
