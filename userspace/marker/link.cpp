// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/link.h"

#include <fmt/core.h>
#include <linux/if_arp.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <cmath>

#include "model/text.h"
#include "sys/process.h"
#include "sys/qdisc.h"

namespace linmimd::marker {
namespace {

struct Node {
    std::uint32_t handle = 0;
    std::uint32_t parent = 0;
    std::string kind;
    double backlog_bytes = 0;
    std::uint64_t rate = 0;  // bytes a second, if it shapes
};

// A rate too great for the old 32 bits comes in an attribute of its own.
std::uint64_t wider(std::uint32_t rate, const sys::Payload& rate64) {
    return std::max<std::uint64_t>(rate, rate64.as<std::uint64_t>());
}

// Classes at the top borrow from nobody, so their rates add up to the whole.
std::uint64_t htb_rate(int ifindex, std::uint32_t handle) {
    tcmsg request{};
    request.tcm_ifindex = ifindex;
    std::uint64_t total = 0;
    sys::Netlink(NETLINK_ROUTE).dump(RTM_GETTCLASS, request, [&](const sys::Payload& message) {
        const auto header = message.as<tcmsg>();
        if (TC_H_MAJ(header.tcm_handle) == handle && header.tcm_parent == TC_H_ROOT) {
            const sys::Payload options = message.after(sizeof(header)).attribute(TCA_OPTIONS);
            total += wider(options.attribute(TCA_HTB_PARMS).as<tc_htb_opt>().rate.rate,
                           options.attribute(TCA_HTB_RATE64));
        }
    });
    return total;
}

std::uint64_t shaped_rate(const sys::Qdisc& qdisc) {
    if (qdisc.kind == "tbf") {
        return wider(qdisc.options.attribute(TCA_TBF_PARMS).as<tc_tbf_qopt>().rate.rate,
                     qdisc.options.attribute(TCA_TBF_RATE64));
    }
    if (qdisc.kind == "cake") {
        return qdisc.options.attribute(TCA_CAKE_BASE_RATE64).as<std::uint64_t>();
    }
    return qdisc.kind == "htb" ? htb_rate(qdisc.ifindex, qdisc.handle) : 0;
}

// The most that can pass a qdisc. Its children add up, unless one of them has no limit.
// NOLINTNEXTLINE(misc-no-recursion): the kernel nests qdiscs at most eight deep
std::optional<Capacity> limit_of(const Node& node, const std::vector<Node>& nodes) {
    std::optional<Capacity> own;
    if (node.rate > 0) {
        own = {Rate::from_bytes(static_cast<double>(node.rate)), node.kind};
    }
    // The default children of these are hidden, so their sum cannot be known.
    if (node.kind != "mq" && node.kind != "tbf" && node.kind != "netem") {
        return own;
    }
    std::optional<Capacity> sum;
    for (const Node& child : nodes) {
        if (child.parent != TC_H_ROOT && TC_H_MAJ(child.parent) == node.handle) {
            const auto part = limit_of(child, nodes);
            if (!part) {
                return own;
            }
            sum = {{part->rate.bits_per_second + (sum ? sum->rate.bits_per_second : 0)},
                   part->source};
        }
    }
    return sum && (!own || sum->rate < own->rate) ? sum : own;
}

std::optional<Capacity> link_speed(const sys::Device& device) {
    // The preamble, the checksum and the gap between frames, which tc does not count.
    constexpr double kFramingBytes = 24;
    const unsigned mbps = device.link_speed();
    if (mbps == 0) {
        return std::nullopt;
    }
    return Capacity{
        Rate::from_mbps(mbps), "link speed",
        device.type == ARPHRD_ETHER ? kFramingBytes / (device.mtu + ETH_HLEN + kFramingBytes) : 0};
}

}  // namespace

Link Link::of(const sys::Device& device) {
    std::vector<Node> nodes;
    sys::Netlink route(NETLINK_ROUTE);
    sys::for_each_qdisc(route, [&](const sys::Qdisc& qdisc) {
        if (qdisc.ifindex == device.index && qdisc.parent != TC_H_INGRESS) {
            nodes.push_back({qdisc.handle, qdisc.parent, qdisc.kind,
                             static_cast<double>(qdisc.backlog_bytes), shaped_rate(qdisc)});
        }
    });
    Link link;
    if (const auto root = std::ranges::find(nodes, TC_H_ROOT, &Node::parent); root != nodes.end()) {
        link = {limit_of(*root, nodes), {root->kind}, root->handle == 0, root->backlog_bytes};
    }
    for (const Node& node : nodes) {
        if (!link.has(node.kind)) {
            link.kinds.push_back(node.kind);
        }
    }
    if (!link.capacity) {
        link.capacity = link_speed(device);
    }
    return link;
}

bool Link::has(std::string_view kind) const {
    return std::ranges::find(kinds, kind) != kinds.end();
}

std::string Link::per_flow_queue() const {
    for (const char* kind : {"fq_codel", "fq", "cake", "fq_pie", "sfq"}) {
        if (has(kind)) {
            return kind;
        }
    }
    return "";
}

Capacity require_capacity(const sys::Device& device) {
    if (const auto capacity = Link::of(device).capacity) {
        return *capacity;
    }
    throw std::runtime_error(
        fmt::format("{} has no shaper and reports no link speed; give its capacity with --rate",
                    printable(device.name)));
}

std::vector<RaemChange> options_for(const Capacity& capacity) {
    return {{&raem_option(TCA_RAEM_RATE64),
             static_cast<std::uint64_t>(capacity.rate.bytes_per_second())},
            {&raem_option(TCA_RAEM_GAMMA),
             raem_default_config().gamma_ppm +
                 static_cast<std::uint64_t>(std::ceil(capacity.framing * 1e6))}};
}

std::string mismatch(const Marker& marker, const Link& link) {
    // The qdisc sees its own backlog, and so needs no exact rate.
    if (marker.kind == Kind::kQdisc || marker.config.rate == 0) {
        return "";
    }
    const Rate rate = Rate::from_bytes(static_cast<double>(marker.config.rate));
    const auto slower = [&](const std::string& evidence, const std::string& better) {
        return fmt::format(
            "the link is slower than the rate of {}, so it has no price: {}; mend with: linmimd "
            "raem change {} --rate {}",
            format_rate(rate), evidence, sys::shell_quote(printable(marker.device)), better);
    };
    // Drivers of virtual cards make a speed up, and carry more.
    const auto load = static_cast<double>(marker.statistics.load);
    if (link.capacity && link.capacity->rate.bits_per_second < 0.99 * rate.bits_per_second &&
        (link.capacity->source != "link speed" ||
         load < 1.1 * link.capacity->rate.bytes_per_second())) {
        const std::string real = format_rate(link.capacity->rate);
        return slower(fmt::format("its {} is {}", link.capacity->source, real), real);
    }
    // A queue of many targets, although the marker thinks that there is room to spare.
    const double queue_s = link.backlog_bytes / std::max(load, 1.0);
    const bool unpriced = marker.statistics.price_ppm < 10'000;
    if (unpriced && load > 0 && load < 0.9 * rate.bytes_per_second() &&
        link.backlog_bytes > 8 * RAEM_FRAME &&
        queue_s > 4e-6 * raem_resolve(marker.config).target_us) {
        return slower(fmt::format("{:.0f} ms of packets wait at a load of {:.1f}mbit",
                                  queue_s * 1e3, Rate::from_bytes(load).mbps()),
                      "RATE");
    }
    return "";
}

}  // namespace linmimd::marker
