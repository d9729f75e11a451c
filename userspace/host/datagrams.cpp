// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/datagrams.h"

#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <unistd.h>

#include "host/agent/record.h"
#include "host/cgroup.h"
#include "host/flows.h"
#include "sys/netlink.h"

namespace linmimd::host {

std::set<std::uint32_t> runs_with_udp() {
    std::map<std::uint64_t, std::uint32_t> runs;
    if (geteuid() == 0 && std::filesystem::exists(kRecordFile)) {
        for (const auto& [id, job] : Record::load().jobs) {
            runs[cgroup_id(job.cgroup)] = id;
        }
    }
    std::set<std::uint32_t> found;
    const auto note = [&](const sys::Payload& message) {
        const auto cgroup = message.after(sizeof(inet_diag_msg)).attribute(INET_DIAG_CGROUP_ID);
        if (const auto run = runs.find(cgroup.as<__u64>()); cgroup && run != runs.end()) {
            found.insert(run->second);
        }
    };
    const auto look = [&](const std::string& /*netns*/) {
        for (const __u8 family : {AF_INET, AF_INET6}) {
            const inet_diag_req_v2 request{family, IPPROTO_UDP, 0, 0, ~0U, {}};
            try {
                sys::Netlink(NETLINK_SOCK_DIAG).dump(SOCK_DIAG_BY_FAMILY, request, note);
            } catch (const std::system_error&) {
                return;  // the kernel has no udp_diag
            }
        }
    };
    if (!runs.empty()) {
        in_visible_namespaces(look);
    }
    return found;
}

}  // namespace linmimd::host
