// SPDX-License-Identifier: GPL-2.0-or-later
#include "team/share.h"

#include <algorithm>
#include <cmath>

namespace linmimd::team {
namespace {

// A member that wants no more has room to show that it has begun to: this much of its rate, and
// this much of an even part. Nobody gives that up for it, since it is hardly used.
constexpr double kGrowth = 1.15;
constexpr double kLeastOfEven = 0.25;

double room_of(const View& others) {
    double room = 1;
    for (const Report& member : others.silent) {
        room -= member.fallback;
    }
    return std::max(room, 0.0);
}

// The part of the cap that a member gets if it takes all that it can.
double level(const View& others, std::size_t way, double cap) {
    std::vector<double> demands;
    demands.reserve(others.heard.size());
    for (const Report& member : others.heard) {
        demands.push_back(member.is_held[way] ? 1 : member.rate[way] / cap);
    }
    std::ranges::sort(demands);
    double room = room_of(others);
    auto takers = static_cast<double>(demands.size() + 1);
    for (const double demand : demands) {
        if (demand >= room / takers) {
            break;
        }
        room -= demand;
        --takers;
    }
    return room / takers;
}

}  // namespace

Ways<double> claim_for(const Report& own, const View& others, double cap) {
    Ways<double> claim{};
    for (std::size_t way = 0; way < claim.size(); ++way) {
        claim[way] = std::min(level(others, way, cap), own.is_held[way] ? 1 : own.rate[way] / cap);
    }
    return claim;
}

Ways<double> grant_for(const Report& own, const View& others, const Ways<double>& granted_before) {
    Ways<double> granted{};
    for (std::size_t way = 0; way < granted.size(); ++way) {
        double unclaimed = room_of(others);
        for (const Report& member : others.heard) {
            unclaimed -= member.claim[way];
        }
        granted[way] = std::min(own.claim[way], std::max(unclaimed, granted_before[way]));
    }
    return granted;
}

double part_of_cap(const Report& own, const View& others, const Ways<double>& granted, double cap) {
    const double least = kLeastOfEven * others.even_part();
    double wanted = 0;
    double most = 1;
    for (std::size_t way = 0; way < granted.size(); ++way) {
        const double full = level(others, way, cap);
        wanted = std::max(
            wanted,
            std::min(full, own.is_held[way] ? granted[way] : kGrowth * granted[way] + least));
        most = own.rate[way] >= kHeld * full * cap ? std::min(most, full) : most;
    }
    return std::max(std::min(wanted, most), least);
}

double part_of_bid(const Report& own, const View& others) {
    const std::size_t way = own.rate[1] > own.rate[0] ? 1 : 0;
    const double least = kLeastOfEven * others.even_part();
    std::vector<Report> members = others.heard;
    members.push_back(own);
    double total = 0;
    for (const Report& member : members) {
        total += member.rate[way];
    }
    if (total == 0) {
        return others.even_part();
    }
    if (!own.is_hungry) {
        return std::clamp(room_of(others) * kGrowth * own.rate[way] / total, least, 1.0);
    }
    // One that has been left with nothing must still be able to bid.
    const auto root_of = [&](const Report& member) {
        return std::sqrt(std::max(member.rate[way] / total, least * least));
    };
    double hungry_part = 0;
    double roots = 0;
    for (const Report& member : members) {
        // It is hungry in its busier direction.
        if (member.is_hungry && member.rate[way] >= member.rate[1 - way]) {
            hungry_part += member.rate[way] / total;
            roots += root_of(member);
        }
    }
    return std::max(room_of(others) * hungry_part * root_of(own) / roots, least);
}

}  // namespace linmimd::team
