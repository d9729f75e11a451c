// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/filters.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>

#include <map>

#include "sys/netlink.h"

namespace linmimd::marker {
namespace {

// Each kind of filter has its own number for the list.
sys::Payload actions_of(const std::string& kind, const sys::Payload& options) {
    static const std::map<std::string, int> attributes{
        {"basic", TCA_BASIC_ACT}, {"bpf", TCA_BPF_ACT},           {"flower", TCA_FLOWER_ACT},
        {"fw", TCA_FW_ACT},       {"matchall", TCA_MATCHALL_ACT}, {"u32", TCA_U32_ACT}};
    const auto found = attributes.find(kind);
    return found != attributes.end() ? options.attribute(found->second) : sys::Payload();
}

// `u32 match u32 0 0` is the older way to write matchall.
bool matches_every_packet(const std::string& kind, const sys::Payload& options) {
    constexpr std::size_t kKeyCountAt = 2;
    constexpr std::size_t kKeysAt = 16;
    const sys::Payload selector = options.attribute(TCA_U32_SEL);
    return kind == "matchall" ||
           (kind == "u32" && selector &&
            selector.as<std::array<std::uint8_t, kKeysAt>>()[kKeyCountAt] <= 1 &&
            selector.after(kKeysAt).as<tc_u32_key>().mask == 0);
}

void read_actions(const sys::Payload& actions, Filter& filter) {
    for (int order = 1; order <= TCA_ACT_MAX_PRIO && actions.attribute(order); ++order) {
        const sys::Payload action = actions.attribute(order);
        const std::string kind = action.attribute(TCA_ACT_KIND).text();
        const auto mirred =
            action.attribute(TCA_ACT_OPTIONS).attribute(TCA_MIRRED_PARMS).as<tc_mirred>();
        filter.polices = filter.polices || kind == "police";
        if (kind == "mirred" &&
            (mirred.eaction == TCA_EGRESS_REDIR || mirred.eaction == TCA_INGRESS_REDIR)) {
            filter.redirects_to = static_cast<int>(mirred.ifindex);
        }
    }
}

}  // namespace

std::vector<Filter> filters(int ifindex, std::uint32_t direction) {
    tcmsg request{};
    request.tcm_ifindex = ifindex;
    request.tcm_parent = TC_H_MAKE(TC_H_CLSACT, direction);
    std::vector<Filter> found;
    sys::Netlink(NETLINK_ROUTE).dump(RTM_GETTFILTER, request, [&](const sys::Payload& message) {
        const auto header = message.as<tcmsg>();
        const sys::Payload attributes = message.after(sizeof(header));
        const sys::Payload options = attributes.attribute(TCA_OPTIONS);
        Filter filter{.priority = TC_H_MAJ(header.tcm_info) >> 16U,
                      .handle = header.tcm_handle,
                      .kind = attributes.attribute(TCA_KIND).text()};
        filter.program = filter.kind == "bpf" ? options.attribute(TCA_BPF_ID).as<__u32>() : 0;
        filter.matches_all = ntohs(TC_H_MIN(header.tcm_info)) == ETH_P_ALL &&
                             matches_every_packet(filter.kind, options);
        read_actions(actions_of(filter.kind, options), filter);
        found.push_back(filter);
    });
    return found;
}

}  // namespace linmimd::marker
