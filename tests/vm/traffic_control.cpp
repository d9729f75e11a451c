// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/traffic_control.h"

#include <fmt/core.h>
#include <libmnl/libmnl.h>
#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <functional>

#include "marker/classifier.h"
#include "model/text.h"
#include "sys/netlink.h"
#include "sys/sockets.h"

namespace linmimd::test {
namespace {

constexpr std::uint32_t kTop = 0x10000;  // the handle 1:
constexpr std::uint16_t kCreate = NLM_F_CREATE | NLM_F_EXCL;
// From Linux 6.3. Older kernels ignore it.
constexpr std::uint16_t kIflaGsoIpv4MaxSize = 63;

using Attributes = std::function<void(nlmsghdr*)>;

template <typename Header>
void request(std::uint16_t type, std::uint16_t flags, const Header& header, const Attributes& fill,
             std::string_view what) {
    alignas(nlmsghdr) std::array<char, 1024> buffer{};
    nlmsghdr* message = mnl_nlmsg_put_header(buffer.data());
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    std::memcpy(mnl_nlmsg_put_extra_header(message, sizeof(header)), &header, sizeof(header));
    fill(message);
    const sys::Fd route = sys::open_socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
    sys::check(send(route.get(), message, message->nlmsg_len, 0), what);
    const long size = sys::check(recv(route.get(), buffer.data(), buffer.size(), 0), what);
    sys::check(mnl_cb_run(buffer.data(), size, 0, 0, nullptr, nullptr), what);
}

tcmsg position(const sys::Device& device, std::uint32_t parent, std::uint32_t handle = 0) {
    tcmsg header{};
    header.tcm_ifindex = device.index;
    header.tcm_parent = parent;
    header.tcm_handle = handle;
    return header;
}

void configure(std::uint16_t type, std::uint16_t flags, const tcmsg& where, const char* kind,
               const Attributes& options = {}) {
    const auto fill = [&](nlmsghdr* message) {
        mnl_attr_put_strz(message, TCA_KIND, kind);
        if (options) {
            options(message);
        }
    };
    request(type, flags, where, fill, kind);
}

Attributes nested(const Attributes& inner) {
    return [inner](nlmsghdr* message) {
        nlattr* nest = mnl_attr_nest_start(message, TCA_OPTIONS);
        inner(message);
        mnl_attr_nest_end(message, nest);
    };
}

template <typename Value>
Attributes attribute(std::uint16_t type, const Value& value) {
    return [=](nlmsghdr* message) { mnl_attr_put(message, type, sizeof(value), &value); };
}

tc_ratespec rate_spec(Rate rate) {
    tc_ratespec spec{};
    spec.linklayer = TC_LINKLAYER_ETHERNET;
    spec.rate = static_cast<std::uint32_t>(rate.bytes_per_second());
    return spec;
}

void configure_htb_class(const sys::Device& device, std::uint16_t flags, Rate rate) {
    tc_htb_opt leaf{};
    leaf.rate = leaf.ceil = rate_spec(rate);
    leaf.buffer = leaf.cbuffer = 1;
    leaf.quantum = 1514;
    configure(RTM_NEWTCLASS, flags, position(device, kTop, kTop + 1), "htb",
              nested(attribute(TCA_HTB_PARMS, leaf)));
}

std::vector<RaemChange> parse_options(const std::string& text) {
    const std::vector<std::string> words = split(text, ' ');
    std::vector<RaemChange> changes;
    for (std::size_t i = 0; i < words.size(); i += 2) {
        const auto option = std::ranges::find_if(
            raem_options(), [&](const RaemOption& known) { return words[i] == known.name; });
        if (option == raem_options().end()) {
            throw std::invalid_argument("no option " + words[i]);
        }
        changes.push_back({&*option, option->parse(words.at(i + 1))});
    }
    return changes;
}

Attributes raem_attributes(const std::string& options) {
    return nested([changes = parse_options(options)](nlmsghdr* message) {
        for (const auto& [option, value] : changes) {
            if (option->attribute == TCA_RAEM_RATE64) {
                mnl_attr_put_u64(message, option->attribute, value);
            } else {
                mnl_attr_put_u32(message, option->attribute, value);
            }
        }
    });
}

void add_counters(tc_raem_xstats& sum, const tc_raem_xstats& part, int sign = 1) {
    for (const auto field : {&tc_raem_xstats::marks, &tc_raem_xstats::drops,
                             &tc_raem_xstats::spared, &tc_raem_xstats::unparsed}) {
        sum.*field += sign * (part.*field);
    }
}

}  // namespace

std::string describe(Form form, Place place) {
    constexpr std::array kWhere{"under htb", "under tbf", "at the root", "under mq"};
    return fmt::format("{} {}", form == Form::kQdisc ? "qdisc" : "classifier, with a FIFO",
                       kWhere.at(static_cast<std::size_t>(place)));
}

void allow_big_tcp(const sys::Device& device, std::uint32_t bytes) {
    ifinfomsg link{};
    link.ifi_index = device.index;
    const auto fill = [&](nlmsghdr* message) {
        mnl_attr_put_u32(message, IFLA_GSO_MAX_SIZE, bytes);
        mnl_attr_put_u32(message, kIflaGsoIpv4MaxSize, bytes);
    };
    request(RTM_SETLINK, 0, link, fill, "gso_max_size");
}

MarkerSlot::MarkerSlot(const std::string& device) : device_(sys::Device::named(device)) {}

void MarkerSlot::add_parents(Place place, const Shaper& shaper) {
    const tcmsg top = position(device_, TC_H_ROOT, kTop);
    parents_ = {kTop + 1};
    switch (place) {
        case Place::kHtb: {
            tc_htb_glob tree{};
            tree.version = TC_HTB_PROTOVER;
            tree.rate2quantum = 10;
            tree.defcls = 1;
            configure(RTM_NEWQDISC, kCreate, top, "htb", nested(attribute(TCA_HTB_INIT, tree)));
            configure_htb_class(device_, kCreate, shaper.rate);
            break;
        }
        case Place::kTbf: {
            tc_tbf_qopt bucket{};
            bucket.rate = rate_spec(shaper.rate);
            bucket.limit = shaper.burst;
            configure(RTM_NEWQDISC, kCreate, top, "tbf", nested([&](nlmsghdr* message) {
                          attribute(TCA_TBF_PARMS, bucket)(message);
                          attribute(TCA_TBF_BURST, shaper.burst)(message);
                      }));
            break;
        }
        case Place::kRoot:
            parents_ = {TC_H_ROOT};
            break;
        case Place::kMq:
            configure(RTM_NEWQDISC, kCreate, top, "mq");
            for (unsigned queue = 2; queue <= kQueues; ++queue) {
                parents_.push_back(kTop + queue);
            }
            break;
    }
}

void MarkerSlot::attach(Form form, Place place, const Shaper& shaper, const std::string& options) {
    form_ = form;
    add_parents(place, shaper);
    for (const std::uint32_t parent : parents_) {
        if (form == Form::kQdisc) {
            configure(RTM_NEWQDISC, kCreate, position(device_, parent), "raem",
                      raem_attributes(options));
        } else {
            configure(RTM_NEWQDISC, kCreate, position(device_, parent), "pfifo",
                      attribute(TCA_OPTIONS, tc_fifo_qopt{10000}));
        }
    }
    before_ = {};
    if (form == Form::kClassifier && program_) {
        marker::EgressHook(device_).attach(*program_);
        change(options);
        before_ = marker::find_classifier(device_).value().statistics;
    } else if (form == Form::kClassifier) {
        marker::attach_classifier(device_, parse_options(options));
        program_ = marker::EgressHook(device_).find().value().program;
    }
}

void MarkerSlot::change(const std::string& options) const {
    if (form_ == Form::kClassifier) {
        marker::change_classifier(device_, parse_options(options));
        return;
    }
    for (const std::uint32_t parent : parents_) {
        configure(RTM_NEWQDISC, 0, position(device_, parent), "raem", raem_attributes(options));
    }
}

void MarkerSlot::change_htb(Rate rate) const {
    configure_htb_class(device_, 0, rate);
}

void MarkerSlot::remove() {
    if (form_ == Form::kClassifier) {
        marker::detach_classifier(device_);
    }
    request(
        RTM_DELQDISC, 0, position(device_, TC_H_ROOT), [](nlmsghdr*) {}, "deleting the root");
    parents_.clear();
}

MarkerSlot::Counts MarkerSlot::counts() const {
    Counts counts;
    sys::Netlink(NETLINK_ROUTE).dump(RTM_GETQDISC, tcmsg{}, [&](const sys::Payload& message) {
        const auto header = message.as<tcmsg>();
        if (header.tcm_ifindex != device_.index) {
            return;
        }
        const sys::Payload statistics = message.after(sizeof(header)).attribute(TCA_STATS2);
        const auto queue = statistics.attribute(TCA_STATS_QUEUE).as<gnet_stats_queue>();
        counts.held += std::uint64_t{queue.backlog} + queue.qlen;
        if (std::ranges::count(parents_, header.tcm_parent) != 0) {
            const auto own = statistics.attribute(TCA_STATS_APP).as<tc_raem_xstats>();
            add_counters(counts.marker, own);
            counts.marker.load += own.load;
            counts.leaf_sent +=
                statistics.attribute(TCA_STATS_BASIC).as<gnet_stats_basic>().packets;
            counts.leaf_drops += queue.drops;
        } else if (header.tcm_handle == kTop) {
            counts.parent_drops = queue.drops;
        }
    });
    if (form_ == Form::kClassifier) {
        counts.marker = marker::find_classifier(device_).value().statistics;
        add_counters(counts.marker, before_, -1);
    }
    return counts;
}

}  // namespace linmimd::test
