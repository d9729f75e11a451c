// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/flows.h"

#include <linmimd/sockopt.h>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <unistd.h>

#include "host/sender/bpf_sender.h"
#include "host/sender/sender.h"
#include "sys/netlink.h"
#include "sys/netns.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

// ESTABLISHED, FIN_WAIT1, CLOSE_WAIT, LAST_ACK and CLOSING.
constexpr __u32 kSendingStates = 1U << 1U | 1U << 4U | 1U << 8U | 1U << 9U | 1U << 11U;
constexpr __u32 kIdleMs = 1000;

Endpoint endpoint(int family, const __be32* address, __be16 port) {
    Endpoint end{map_ipv4(address), ntohs(port)};
    if (family == AF_INET6) {
        std::memcpy(end.address.data(), address, end.address.size());
    }
    return end;
}

// The BPF sender keeps its figures in a map, of which root may ask for each socket's value.
struct Request {
    inet_diag_req_v2 sockets;
    nlattr storages{2 * sizeof(nlattr) + sizeof(int), INET_DIAG_REQ_SK_BPF_STORAGES | NLA_F_NESTED};
    nlattr storage{sizeof(nlattr) + sizeof(int), SK_DIAG_BPF_STORAGE_REQ_MAP_FD};
    int map;
};

std::optional<sys::BpfMap> find_tickets() {
    const auto sender =
        running_sender() == Sender::kBpf && geteuid() == 0 ? BpfSender::find() : std::nullopt;
    return sender ? std::optional(sender->map(SENDER_TICKETS_MAP)) : std::nullopt;
}

sys::Payload figures_of(const sys::Payload& attributes) {
    const sys::Payload modules = attributes.attribute(LINMIMD_DIAG_INFO);
    return modules ? modules
                   : attributes.attribute(INET_DIAG_SK_BPF_STORAGES)
                         .attribute(SK_DIAG_BPF_STORAGE)
                         .attribute(SK_DIAG_BPF_STORAGE_MAP_VALUE);
}

Connection read_connection(const sys::Payload& message) {
    const auto header = message.as<inet_diag_msg>();
    const sys::Payload attributes = message.after(sizeof(header));
    const auto tcp = attributes.attribute(INET_DIAG_INFO).as<tcp_info>();
    // The kernel's figures are as of the last ACK, however long ago that was.
    const bool drained = tcp.tcpi_unacked == 0 && tcp.tcpi_notsent_bytes == 0;
    const bool idle = tcp.tcpi_bytes_sent == 0 || tcp.tcpi_last_data_sent > kIdleMs;
    const double busy = std::max(static_cast<double>(tcp.tcpi_busy_time), 1.0);
    Connection flow{
        .local = endpoint(header.idiag_family, header.id.idiag_src, header.id.idiag_sport),
        .remote = endpoint(header.idiag_family, header.id.idiag_dst, header.id.idiag_dport),
        .cgroup_id = attributes.attribute(INET_DIAG_CGROUP_ID).as<__u64>(),
        .uid = header.idiag_uid,
        .inode = header.idiag_inode,
        .class_id = attributes.attribute(INET_DIAG_CLASS_ID).as<__u32>(),
        .rate = Rate::from_bytes(idle ? 0 : static_cast<double>(tcp.tcpi_delivery_rate)),
        .round_trip = Seconds(tcp.tcpi_rtt / 1e6),
        .least_round_trip = Seconds(tcp.tcpi_min_rtt / 1e6),
        .has_ecn = (tcp.tcpi_options & TCPI_OPT_ECN) != 0,
        .saw_ect = (tcp.tcpi_options & TCPI_OPT_ECN_SEEN) != 0,
        .segments_in = tcp.tcpi_data_segs_in,
        .segments_out = tcp.tcpi_data_segs_out,
        .retransmitted = tcp.tcpi_total_retrans,
        .marked = tcp.tcpi_delivered_ce,
        .mean_rate =
            Rate::from_bytes(static_cast<double>(tcp.tcpi_bytes_acked), Seconds(busy / 1e6)),
        .receiver_limited = static_cast<double>(tcp.tcpi_rwnd_limited) / busy,
        .buffer_limited = static_cast<double>(tcp.tcpi_sndbuf_limited) / busy};
    if (attributes.attribute(INET_DIAG_CONG).text() == LINMIMD_CC_NAME) {
        const sys::Payload ours = figures_of(attributes);
        const auto info = ours.as<linmimd_info>();
        const std::size_t state =
            drained ? LINMIMD_APP_LIMITED : static_cast<linmimd_state>(info.state);
        flow.is_linmimd = true;
        flow.val = info.val / 1e6;
        flow.bid = info.bid_ppb / 1e9;
        flow.price = info.price_ppb / 1e9;
        flow.path_price = flow.val * info.price_ppb / std::max(info.bid_ppb, 1U);
        flow.window = info.window;
        flow.has_no_echo = (info.flags & LINMIMD_NO_ECHO) != 0;
        flow.is_switched = (info.flags & LINMIMD_SWITCHED) != 0;
        flow.job = info.job;
        flow.has_job_bid = (info.flags & LINMIMD_JOB_BID) != 0;
        flow.has_peer_terms = (info.flags & LINMIMD_PEER_TERMS) != 0;
        flow.is_unheeded = (info.flags & LINMIMD_UNHEEDED) != 0;
        flow.is_not_raised = (info.flags & LINMIMD_NOT_RAISED) != 0;
        // The kernel also counts the marks with which the flow tests its echo.
        flow.marked = (info.flags & LINMIMD_UNMARKED) != 0 ? 0 : flow.marked;
        flow.is_unhooked = (info.flags & LINMIMD_UNHOOKED) != 0;
        flow.state = ours && state < flow_states().size() ? flow_states()[state] : "unknown";
    }
    return flow;
}

}  // namespace

const std::vector<std::string_view>& flow_states() {
    // In the order of enum linmimd_state.
    static const std::vector<std::string_view> names{"starting", "winning", "outbid", "app-limited",
                                                     "receiver-limited"};
    return names;
}

void in_visible_namespaces(const std::function<void(const std::string&)>& work) {
    work("");
    if (geteuid() != 0 || !sys::is_in_first_namespace()) {
        return;
    }
    for (const auto& [inode, path] : sys::network_namespaces()) {
        const std::filesystem::path file = path;
        const std::string name = file.parent_path().filename() == "netns"
                                     ? file.filename().string()
                                     : "net:[" + std::to_string(inode) + "]";
        sys::in_namespace_at(path, [&] {
            if (!sys::is_in_first_namespace()) {
                work(name);
            }
        });
    }
}

std::vector<Connection> linmimd_connections() {
    std::vector<Connection> flows;
    in_visible_namespaces([&](const std::string& netns) {
        for_each_connection([&](const Connection& flow) {
            if (flow.is_linmimd) {
                flows.emplace_back(flow).netns = netns;
            }
        });
    });
    return flows;
}

void for_each_connection(const std::function<void(const Connection&)>& visit) {
    sys::Netlink diag(NETLINK_SOCK_DIAG);
    const auto tickets = find_tickets();
    const auto read = [&](const sys::Payload& message) { visit(read_connection(message)); };
    for (const int family : {AF_INET, AF_INET6}) {
        inet_diag_req_v2 request{};
        request.sdiag_family = family;
        request.sdiag_protocol = IPPROTO_TCP;
        request.idiag_states = kSendingStates;
        // The class id has no bit of its own, and comes with the traffic class.
        request.idiag_ext = 1U << (INET_DIAG_INFO - 1) | 1U << (INET_DIAG_VEGASINFO - 1) |
                            1U << (INET_DIAG_TCLASS - 1) | 1U << (INET_DIAG_CONG - 1);
        try {
            if (tickets) {
                diag.dump(SOCK_DIAG_BY_FAMILY, Request{.sockets = request, .map = tickets->fd()},
                          read);
            } else {
                diag.dump(SOCK_DIAG_BY_FAMILY, request, read);
            }
        } catch (const std::system_error& error) {
            if (error.code().value() == ENOENT) {
                throw std::runtime_error(
                    "the kernel cannot list connections; run as root: modprobe tcp_diag");
            }
            throw;
        }
    }
}

}  // namespace linmimd::host
