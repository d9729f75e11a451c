// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/shaper/delay_line.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/ip.h>

#include "marker/egress_hook.h"
#include "marker/filters.h"
#include "model/text.h"
#include "shaper/shaper_maps.h"
#include "sys/netns.h"
#include "sys/qdisc.h"

namespace linmimd::host {
namespace {

using sys::Message;

constexpr const char* kName = "linmimd-cap";
// Last, since no filter behind it sees a packet that it has taken.
constexpr std::uint32_t kPriority = 0xfff0;
// The filter's handle says whether we have also added the qdisc for it.
constexpr std::uint32_t kFoundClsact = 1;
constexpr std::uint32_t kMadeClsact = 2;
constexpr std::uint32_t kMostPackets = 100'000;

void ask(std::uint16_t type, const Message& message, unsigned flags, const std::string& what) {
    try {
        sys::Netlink(NETLINK_ROUTE).ask(type, message, flags);
    } catch (const std::system_error& error) {
        throw std::runtime_error(fmt::format("cannot {}: {}", what, error.code().message()));
    }
}

Message link_request(int index) {
    ifinfomsg link{};
    link.ifi_index = index;
    link.ifi_flags = link.ifi_change = IFF_UP;
    return Message(link);
}

Message tc_request(int index, std::uint32_t parent, std::uint32_t handle, const char* kind,
                   std::uint32_t info = 0) {
    tcmsg header{};
    header.tcm_ifindex = index;
    header.tcm_parent = parent;
    header.tcm_handle = handle;
    header.tcm_info = info;
    return Message(header).add_text(TCA_KIND, kind);
}

Message filter_request(int index, std::uint32_t handle) {
    return tc_request(index, TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS), handle, "bpf",
                      TC_H_MAKE(kPriority << 16U, htons(ETH_P_ALL)));
}

std::string qdisc_at(int index, std::uint32_t parent) {
    std::string kind;
    sys::for_each_qdisc(
        index, [&](const sys::Qdisc& qdisc) { kind = qdisc.parent == parent ? qdisc.kind : kind; });
    return kind;
}

// Returns its index.
int keep_device() {
    if (if_nametoindex(kName) == 0) {
        ask(RTM_NEWLINK,
            Message(ifinfomsg{})
                .add_text(IFLA_IFNAME, kName)
                // Under IPv6's least, so that it gets no address. An ifb holds no packet to it.
                .add(IFLA_MTU, __u32{ETH_ZLEN * 2})
                .nest(IFLA_LINKINFO, Message().add_text(IFLA_INFO_KIND, "ifb")),
            NLM_F_CREATE, "add an ifb (CONFIG_IFB)");
    }
    const sys::Device line = sys::Device::named(kName);
    if (!line.is_up || qdisc_at(line.index, TC_H_ROOT) != "fq") {
        ask(RTM_NEWQDISC,
            tc_request(line.index, TC_H_ROOT, 0, "fq")
                .nest(TCA_OPTIONS, Message()
                                       .add(TCA_FQ_QUANTUM, __u32{IP_MAXPACKET})
                                       .add(TCA_FQ_PLIMIT, kMostPackets)
                                       .add(TCA_FQ_FLOW_PLIMIT, kMostPackets)),
            NLM_F_CREATE | NLM_F_REPLACE, "add fq (CONFIG_NET_SCH_FQ)");
        ask(RTM_NEWLINK, link_request(line.index), 0, "bring the ifb up");
    }
    return line.index;
}

std::optional<marker::Filter> find_filter(const sys::Device& device) {
    if (qdisc_at(device.index, TC_H_CLSACT) == "clsact") {
        for (const marker::Filter& filter : marker::filters(device.index, TC_H_MIN_EGRESS)) {
            if (filter.priority == kPriority &&
                sys::BpfProgram::find_among({filter.program}, SHAPER_DIVERT_NAME)) {
                return filter;
            }
        }
    }
    return std::nullopt;
}

void keep_filter(const sys::Device& device, int line, const sys::BpfProgram& classifier) {
    const auto present = find_filter(device);
    if (present && present->program == classifier.id() && present->redirects_to == line) {
        return;
    }
    const std::string name = printable(device.name);
    const std::string hook = qdisc_at(device.index, TC_H_CLSACT);
    if (hook == "ingress") {
        throw std::runtime_error(name + " has an ingress qdisc; put clsact in its place");
    }
    if (hook.empty()) {
        ask(RTM_NEWQDISC, tc_request(device.index, TC_H_CLSACT, TC_H_MAJ(TC_H_CLSACT), "clsact"),
            NLM_F_CREATE, "add clsact to " + name);
    }
    tc_mirred mirred{};
    mirred.action = TC_ACT_STOLEN;
    mirred.eaction = TCA_EGRESS_REDIR;
    mirred.ifindex = line;
    Message action;
    action.add_text(TCA_ACT_KIND, "mirred")
        .nest(TCA_ACT_OPTIONS, Message().add(TCA_MIRRED_PARMS, mirred));
    ask(RTM_NEWTFILTER,
        filter_request(device.index, present        ? present->handle
                                     : hook.empty() ? kMadeClsact
                                                    : kFoundClsact)
            .nest(TCA_OPTIONS, Message()
                                   .add(TCA_BPF_FD, classifier.fd())
                                   .add_text(TCA_BPF_NAME, SHAPER_DIVERT_NAME)
                                   .nest(TCA_BPF_ACT, Message().nest(1, action))),
        NLM_F_CREATE | NLM_F_REPLACE, "add a filter (CONFIG_NET_ACT_MIRRED) to " + name);
}

}  // namespace

void keep_delay_line(const sys::BpfProgram& classifier) {
    const int line = keep_device();
    const sys::Snapshot snapshot;
    // The host's devices with no address are mostly the far ends of its containers'.
    const auto addressed = sys::addressed_devices();
    const bool takes_all = !sys::is_in_first_namespace();
    std::exception_ptr refusal;
    for (const sys::Device& device : sys::Device::all()) {
        if (device.type == ARPHRD_LOOPBACK || device.kind == "ifb" ||
            !(takes_all || std::ranges::count(addressed, device.index) > 0)) {
            continue;
        }
        try {
            keep_filter(device, line, classifier);
        } catch (const std::runtime_error&) {
            refusal = sys::device_name(device.index).empty() ? refusal : std::current_exception();
        }
    }
    if (refusal) {
        std::rethrow_exception(refusal);
    }
}

void remove_delay_line() {
    const auto line = static_cast<int>(if_nametoindex(kName));
    const sys::Snapshot snapshot;
    for (const sys::Device& device : sys::Device::all()) {
        if (const auto filter = find_filter(device)) {
            ask(RTM_DELTFILTER, filter_request(device.index, filter->handle), 0,
                "remove a filter from " + printable(device.name));
            if (filter->handle == kMadeClsact) {
                marker::EgressHook(device).remove_unused_clsact();
            }
        }
    }
    if (line != 0) {
        ask(RTM_DELLINK, link_request(line), 0, "remove the ifb");
    }
}

}  // namespace linmimd::host
