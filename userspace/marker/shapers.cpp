// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/shapers.h"

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <cmath>

#include "sys/qdisc.h"

namespace linmimd::marker {
namespace {

// What a shaper adds to a packet before it counts it.
struct Framing {
    double overhead = 0;
    double least = 0;
    bool atm = false;
    bool ptm = false;

    [[nodiscard]] double around(double bytes) const {
        bytes = std::max({bytes + overhead, least, 1.0});
        return atm ? std::ceil(bytes / 48) * 53 : ptm ? bytes + std::ceil(bytes / 64) : bytes;
    }
};

struct Shaping {
    double bytes_per_second = 0;  // 0: it sets no limit
    Framing framing{};
    bool counts_from_ip = false;
};

struct Node {
    std::uint32_t handle = 0;
    std::uint32_t parent = 0;
    std::string kind;
    double backlog_bytes = 0;
    Shaping shaping;
};

// A rate too great for the old 32 bits comes in an attribute of its own.
Shaping shaping_of(const tc_ratespec& rate, const sys::Payload& rate64) {
    return {static_cast<double>(std::max<std::uint64_t>(rate.rate, rate64.as<std::uint64_t>())),
            {.overhead = 1.0 * rate.overhead,
             .least = 1.0 * rate.mpu,
             .atm = (rate.linklayer & TC_LINKLAYER_MASK) == TC_LINKLAYER_ATM}};
}

class HtbClasses {
public:
    explicit HtbClasses(const sys::Qdisc& qdisc)
        : default_(qdisc.handle | qdisc.options.attribute(TCA_HTB_INIT).as<tc_htb_glob>().defcls) {
        tcmsg request{};
        request.tcm_ifindex = qdisc.ifindex;
        sys::Netlink(NETLINK_ROUTE).dump(RTM_GETTCLASS, request, [&](const sys::Payload& message) {
            const auto header = message.as<tcmsg>();
            const sys::Payload options = message.after(sizeof(header)).attribute(TCA_OPTIONS);
            const auto given = options.attribute(TCA_HTB_PARMS).as<tc_htb_opt>();
            if (TC_H_MAJ(header.tcm_handle) == qdisc.handle) {
                classes_.push_back(
                    {header.tcm_handle, header.tcm_parent, given.level == 0,
                     shaping_of(given.rate, options.attribute(TCA_HTB_RATE64)),
                     shaping_of(given.ceil, options.attribute(TCA_HTB_CEIL64)).bytes_per_second});
            }
        });
    }

    // Classes at the top borrow from nobody, so they add up to the whole.
    Shaping shaping(std::vector<std::string>& doubts) const {
        const auto usual = std::ranges::find(classes_, default_, &Class::id);
        if (usual == classes_.end() || !usual->is_leaf) {
            doubts.emplace_back(
                "htb has no default class, so it shapes only some traffic, and its classes are not "
                "priced; put the raem qdisc under each");
            return {};
        }
        Shaping whole{0, usual->rate.framing};
        for (const Class& top : classes_) {
            if (top.parent == TC_H_ROOT) {
                const Bounds most = bounds(top);
                whole.bytes_per_second += std::min(most.own, most.borrowed);
            }
        }
        if (std::ranges::any_of(classes_, [&](const Class& each) {
                return (each.parent == TC_H_ROOT ? each.rate.bytes_per_second : each.ceiling) <
                       whole.bytes_per_second;
            })) {
            doubts.emplace_back(
                "a class of htb that is full while the link is not has no price; put the raem "
                "qdisc under it");
        }
        return whole;
    }

private:
    struct Class {
        std::uint32_t id;
        std::uint32_t parent;
        bool is_leaf;
        Shaping rate;
        double ceiling;
    };
    // What a class can send with no lender, and with one. No parent holds a child under its rate.
    struct Bounds {
        double own = 0;
        double borrowed = 0;
    };

    // NOLINTNEXTLINE(misc-no-recursion): htb nests at most eight deep
    [[nodiscard]] Bounds bounds(const Class& of) const {
        if (of.is_leaf) {
            return {of.rate.bytes_per_second, of.ceiling};
        }
        Bounds sum;
        for (const Class& child : classes_) {
            if (child.parent == of.id) {
                const Bounds part = bounds(child);
                sum = {sum.own + part.own, sum.borrowed + part.borrowed};
            }
        }
        return {std::max(of.rate.bytes_per_second, sum.own),
                std::min(std::max(of.ceiling, sum.own), sum.borrowed)};
    }

    std::uint32_t default_;
    std::vector<Class> classes_;
};

Shaping shaping_of(const sys::Qdisc& qdisc, std::vector<std::string>& doubts) {
    const sys::Payload& options = qdisc.options;
    if (qdisc.kind == "tbf") {
        return shaping_of(options.attribute(TCA_TBF_PARMS).as<tc_tbf_qopt>().rate,
                          options.attribute(TCA_TBF_RATE64));
    }
    if (qdisc.kind == "cake") {
        const auto cells = options.attribute(TCA_CAKE_ATM).as<__u32>();
        return {static_cast<double>(options.attribute(TCA_CAKE_BASE_RATE64).as<std::uint64_t>()),
                {1.0 * options.attribute(TCA_CAKE_OVERHEAD).as<__s32>(),
                 1.0 * options.attribute(TCA_CAKE_MPU).as<__u32>(), cells == CAKE_ATM_ATM,
                 cells == CAKE_ATM_PTM},
                !options.attribute(TCA_CAKE_RAW)};
    }
    if (qdisc.kind == "hfsc" || qdisc.kind == "cbs" || qdisc.kind == "taprio" ||
        (qdisc.kind == "netem" &&
         options.after(sizeof(tc_netem_qopt)).attribute(TCA_NETEM_RATE).as<__u32>() != 0)) {
        doubts.push_back("the rate of " + qdisc.kind + " is not read; give it with --rate");
    }
    return qdisc.kind == "htb" ? HtbClasses(qdisc).shaping(doubts) : Shaping{};
}

struct Tree {
    const sys::Device& device;
    Framing size_table{};  // `tc ... stab`, which comes before any shaper's own
    std::vector<Node> nodes{};

    [[nodiscard]] std::optional<Capacity> own_limit(const Node& node) const {
        if (node.shaping.bytes_per_second == 0) {
            return std::nullopt;
        }
        const double frame = device.mtu + device.header_bytes();
        const double counted = node.shaping.framing.around(
            size_table.around(frame) - (node.shaping.counts_from_ip ? device.header_bytes() : 0));
        return Capacity{Rate::from_bytes(node.shaping.bytes_per_second), node.kind,
                        1 - frame / counted};
    }

    // The most that can pass a qdisc. Its children add up, unless one of them has no limit.
    // NOLINTNEXTLINE(misc-no-recursion): the kernel nests qdiscs at most eight deep
    [[nodiscard]] std::optional<Capacity> limit_of(const Node& node) const {
        std::optional<Capacity> own = own_limit(node);
        // The default children of other kinds are hidden, so their sum cannot be known.
        if (node.kind != "mq" && node.kind != "tbf" && node.kind != "netem") {
            return own;
        }
        std::optional<Capacity> sum;
        for (const Node& child : nodes) {
            if (child.parent == TC_H_ROOT || TC_H_MAJ(child.parent) != node.handle) {
                continue;
            }
            std::optional<Capacity> part = limit_of(child);
            if (!part) {
                return own;
            }
            if (sum) {
                const double net = part->net_bits_per_second() + sum->net_bits_per_second();
                part->rate.bits_per_second += sum->rate.bits_per_second;
                part->framing = 1 - net / part->rate.bits_per_second;
            }
            sum = part;
        }
        return sum && (!own || sum->net_bits_per_second() < own->net_bits_per_second()) ? sum : own;
    }
};

}  // namespace

Qdiscs Qdiscs::of(const sys::Device& device) {
    Qdiscs found;
    Tree tree{device};
    sys::for_each_qdisc(device.index, [&](const sys::Qdisc& qdisc) {
        if (qdisc.parent == TC_H_INGRESS) {
            return;
        }
        tree.nodes.push_back({qdisc.handle, qdisc.parent, qdisc.kind,
                              static_cast<double>(qdisc.backlog_bytes),
                              shaping_of(qdisc, found.doubts)});
        if (const sys::Payload base = qdisc.size_table.attribute(TCA_STAB_BASE)) {
            const auto table = base.as<tc_sizespec>();
            tree.size_table = {1.0 * table.overhead, 1.0 * table.mpu,
                               table.linklayer == TC_LINKLAYER_ATM};
        }
    });
    if (const auto root = std::ranges::find(tree.nodes, TC_H_ROOT, &Node::parent);
        root != tree.nodes.end()) {
        found.limit = tree.limit_of(*root);
        found.kinds = {root->kind};
        found.is_default = root->handle == 0;
        found.backlog_bytes = root->backlog_bytes;
    }
    for (const Node& node : tree.nodes) {
        if (std::ranges::count(found.kinds, node.kind) == 0) {
            found.kinds.push_back(node.kind);
        }
    }
    return found;
}

}  // namespace linmimd::marker
