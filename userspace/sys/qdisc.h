// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "sys/netlink.h"

namespace linmimd::sys {

// One qdisc, as the kernel reports it. The payloads last only for the visit.
struct Qdisc {
    int ifindex = 0;
    std::uint32_t handle = 0;
    std::uint32_t parent = 0;
    std::string kind;
    std::uint32_t backlog_bytes = 0;
    std::uint32_t drops = 0;
    Payload options;
    Payload own_statistics;
    Payload size_table;
};

// Visits every qdisc in the namespace of a NETLINK_ROUTE socket.
void for_each_qdisc(Netlink& route, const std::function<void(const Qdisc&)>& visit);
// Those of one device. It heeds a Snapshot.
void for_each_qdisc(int ifindex, const std::function<void(const Qdisc&)>& visit);

}  // namespace linmimd::sys
