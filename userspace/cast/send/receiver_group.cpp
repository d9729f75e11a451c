// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/receiver_group.h"

#include <linmimd/mimd_law.h>

#include <cmath>
#include <utility>

#include "model/text.h"

namespace linmimd::cast {
namespace {

constexpr double kMemoryPackets = 1024;

}  // namespace

double Member::price() const {
    return loss() * 1e6 / MIMD_DEFAULT_EPSILON_PPM -
           std::log2(1 - recent_marked / (recent_sent + 16));
}

void Group::fail(Member& member, std::string error) {
    member.state = Report::kFailed;
    member.error = std::move(error);
    --receiving_;
}

void Group::add_failed(std::uint64_t id, Member member, std::string error) {
    member.present = true;
    member.state = Report::kFailed;
    member.error = std::move(error);
    members_.emplace(id, std::move(member));
    ++present_;
}

Group::News Group::take(std::uint64_t id, const Report& report) {
    Member& member = members_.at(id);
    if (!std::exchange(member.present, true)) {
        ++present_;
        ++receiving_;
    }
    News news;
    // What was sent before its first packet was not lost.
    if (member.highest > 0 && report.highest >= member.highest) {
        news.sent = static_cast<std::uint32_t>(
            std::min<std::uint64_t>(report.highest - member.highest, 1U << 24U));
        news.lost = std::clamp<std::int64_t>(
            news.sent - static_cast<std::int64_t>(report.received - member.received), -(1 << 24),
            news.sent);
        news.marked = static_cast<std::uint32_t>(
            std::min<std::uint64_t>(report.marked - member.marked, news.sent));
    }
    const double kept = std::exp(-(news.sent / kMemoryPackets));
    member.recent_sent = member.recent_sent * kept + news.sent;
    member.recent_lost = member.recent_lost * kept + static_cast<double>(news.lost);
    member.recent_marked = member.recent_marked * kept + news.marked;
    member.marked = report.marked;
    // Between data there are only polls, one at a time.
    if (report.written > member.written || (news.sent > 1 && 2 * news.lost <= news.sent) ||
        (news.sent > 0 && member.loss() < 0.1)) {
        member.data_at = member.heard_at;
    }
    member.progress_at = report.written > member.written ? member.heard_at : member.progress_at;
    member.highest = report.highest;
    member.received = report.received;
    member.written = std::max(member.written, report.written);
    member.first_block = std::max(member.first_block, report.first_block);
    member.files = report.files;

    if (report.state == Report::kFailed) {
        fail(member, printable(udp::as_text(report.detail)));
    } else if (report.state != Report::kReceiving) {
        member.state = report.state;
        member.error =
            report.state == Report::kPartial ? printable(udp::as_text(report.detail)) : "";
        --receiving_;
    }
    // The margin keeps the role from going round among receivers that share a bottleneck.
    const Member* slowest = slowest_ != 0 ? &members_.at(slowest_) : nullptr;
    if (member.receiving() && !member.excused &&
        (slowest == nullptr || !slowest->receiving() || slowest->excused ||
         member.price() > 1.2 * slowest->price() + 0.1)) {
        slowest_ = id;
    }
    return news;
}

Selection::Group Group::survey(Seconds deadline, Seconds fresh) {
    Selection::Group group{UINT64_MAX, UINT32_MAX, 0};
    for (auto& [id, member] : members_) {
        if (member.present && member.receiving() && member.heard_at < deadline) {
            fail(member, "stopped answering");
        }
        if (member.present && member.receiving()) {
            group = {std::min(group.written, member.written),
                     std::min(group.first_block, member.first_block),
                     std::max(group.loss, member.excused ? 0 : member.loss())};
        }
        if (id == slowest_ && member.heard_at < fresh) {
            slowest_ = 0;
        }
    }
    return receiving_ > 0 ? group : Selection::Group{};
}

}  // namespace linmimd::cast
