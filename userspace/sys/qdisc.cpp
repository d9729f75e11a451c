// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/qdisc.h"

#include <linux/gen_stats.h>
#include <linux/rtnetlink.h>

#include "sys/device.h"

namespace linmimd::sys {
namespace {

Qdisc read_qdisc(const Payload& message) {
    const auto header = message.as<tcmsg>();
    const Payload attributes = message.after(sizeof(header));
    const Payload statistics = attributes.attribute(TCA_STATS2);
    const auto queue = statistics.attribute(TCA_STATS_QUEUE).as<gnet_stats_queue>();
    return {.ifindex = header.tcm_ifindex,
            .handle = header.tcm_handle,
            .parent = header.tcm_parent,
            .kind = attributes.attribute(TCA_KIND).text(),
            .backlog_bytes = queue.backlog,
            .drops = queue.drops,
            .options = attributes.attribute(TCA_OPTIONS),
            .own_statistics = statistics.attribute(TCA_STATS_APP),
            .size_table = attributes.attribute(TCA_STAB)};
}

}  // namespace

void for_each_qdisc(Netlink& route, const std::function<void(const Qdisc&)>& visit) {
    route.dump(RTM_GETQDISC, tcmsg{}, [&](const Payload& message) { visit(read_qdisc(message)); });
}

void for_each_qdisc(int ifindex, const std::function<void(const Qdisc&)>& visit) {
    const Snapshot snapshot;
    auto& qdiscs = Snapshot::current().qdiscs;
    if (!qdiscs) {
        qdiscs.emplace();
        Netlink(NETLINK_ROUTE).dump(RTM_GETQDISC, tcmsg{}, [&](const Payload& message) {
            qdiscs->emplace(message.as<tcmsg>().tcm_ifindex,
                            std::vector(message.bytes().begin(), message.bytes().end()));
        });
    }
    for (auto [entry, end] = qdiscs->equal_range(ifindex); entry != end; ++entry) {
        visit(read_qdisc(Payload(entry->second)));
    }
}

}  // namespace linmimd::sys
