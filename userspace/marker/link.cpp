// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/link.h"

#include <fmt/core.h>
#include <linux/if_arp.h>
#include <linux/pkt_cls.h>

#include <algorithm>
#include <cmath>

#include "marker/filters.h"
#include "model/text.h"
#include "sys/process.h"

namespace linmimd::marker {
namespace {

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

// Takes in a shaper that all of a link's traffic goes on to.
void pass_through(Link& link, const std::optional<Capacity>& further, const std::string& where) {
    if (further &&
        (!link.capacity || further->net_bits_per_second() < link.capacity->net_bits_per_second())) {
        link.capacity = further;
        link.capacity->source += " on " + printable(where);
    }
}

void read_filters(Link& link, const sys::Device& device) {
    std::vector<Filter> all = filters(device.index, TC_H_MIN_EGRESS);
    // Programs cannot be read, and the rest only announce a priority or a table.
    std::erase_if(all, [](const Filter& filter) {
        return filter.handle == 0 || filter.program != 0 ||
               (filter.kind == "u32" && TC_U32_KEY(filter.handle) == 0);
    });
    for (const Filter& filter : all) {
        const std::string target = sys::device_name(filter.redirects_to);
        if (!target.empty() && &filter == all.data() && filter.matches_all &&
            sys::Device::named(target).kind == "ifb") {
            return pass_through(link, Qdiscs::of(sys::Device::named(target)).limit, target);
        }
        if (filter.polices || !target.empty()) {
            link.doubts.push_back(fmt::format(
                "the {} filter at priority {} {}, at a rate that is not read; give it with --rate",
                filter.kind, filter.priority,
                filter.polices ? "polices traffic" : "sends traffic to " + printable(target)));
        }
    }
}

}  // namespace

Link Link::of(const sys::Device& device) {
    Link link{Qdiscs::of(device), std::nullopt};
    link.capacity = link.limit;
    read_filters(link, device);
    if (const std::string lower = sys::device_name(device.lower); !lower.empty()) {
        pass_through(link, Qdiscs::of(sys::Device::named(lower)).limit, lower);
        link.doubts.push_back(
            fmt::format("whatever else leaves by {0} shares its link unseen; to price it all: "
                        "linmimd enable {0}",
                        printable(lower)));
    }
    if (!link.capacity) {
        link.capacity = link_speed(device);
        if (link.capacity && device.has_made_up_speed()) {
            link.doubts.emplace_back(
                "its driver makes its speed up; give the real one with --rate");
        }
    }
    return link;
}

bool Link::has(std::string_view kind) const {
    return std::ranges::find(kinds, kind) != kinds.end();
}

bool Link::has_default_fifo() const {
    return is_default && kinds.size() == 1 && (has("noqueue") || has("pfifo_fast") || has("pfifo"));
}

std::string Link::per_flow_queue() const {
    for (const char* kind : {"fq_codel", "fq", "cake", "fq_pie", "sfq"}) {
        if (has(kind)) {
            return kind;
        }
    }
    return "";
}

// NOLINTNEXTLINE(misc-no-recursion): the kernel nests devices at most eight deep
std::vector<sys::Device> links_of(const std::vector<sys::Device>& all, const sys::Device& device,
                                  bool has_rate) {
    const bool is_bond = device.kind == "bond" || device.kind == "team";
    if (!is_bond && device.kind != "bridge" && device.kind != "vrf") {
        return {device};
    }
    std::vector<sys::Device> links;
    if (Qdiscs::of(device).limit || (is_bond && has_rate)) {
        links.push_back(device);
    }
    if (!is_bond || links.empty()) {
        for (const sys::Device& member : all) {
            if (member.master == device.index) {
                std::ranges::copy(links_of(all, member, has_rate), std::back_inserter(links));
            }
        }
    }
    return links;
}

Capacity require_capacity(const sys::Device& device) {
    const Link link = Link::of(device);
    if (link.capacity) {
        return *link.capacity;
    }
    throw std::runtime_error(fmt::format(
        "{} has no shaper for all of its traffic and reports no link speed; give its capacity with "
        "--rate{}",
        printable(device.name), link.doubts.empty() ? "" : " (" + link.doubts[0] + ")"));
}

std::vector<RaemChange> options_for(const std::optional<Capacity>& capacity) {
    // As much of the framing as gamma can hold goes there, so that the rate reads as it was given.
    constexpr double kMostFraming = 0.45;
    const double framing = capacity ? std::clamp(capacity->framing, 0.0, kMostFraming) : 0;
    const double rate =
        capacity ? std::round(capacity->net_bits_per_second() / (1 - framing) / 8) : RAEM_MOST_RATE;
    return {
        {&raem_option(TCA_RAEM_RATE64), static_cast<std::uint64_t>(rate)},
        {&raem_option(TCA_RAEM_GAMMA),
         raem_default_config().gamma_ppm + static_cast<std::uint64_t>(std::ceil(framing * 1e6))}};
}

std::string hidden_by(const Marker& marker) {
    return marker.behind +
           " runs before the marker, which sees no packet that it accepts or redirects; give it a "
           "later place, and add the marker anew";
}

std::string unreadable_message(const std::string& device) {
    return fmt::format(
        "the classifier is from another release of linmimd, so its options cannot be read; replace "
        "it with: linmimd enable {0}, or linmimd raem change {0} --rate RATE and its other options",
        sys::shell_quote(printable(device)));
}

std::string mismatch(const Marker& marker, const Link& link) {
    if (marker.is_unreadable()) {
        return unreadable_message(marker.device);
    }
    if (marker.outdated) {
        return "the classifier is from another release of linmimd, so its estimates show as 0; "
               "replace it with: linmimd raem change " +
               sys::shell_quote(printable(marker.device));
    }
    // The qdisc sees its own backlog, and so needs no exact rate.
    if (marker.kind == Kind::kQdisc || marker.config.rate == 0) {
        return "";
    }
    if (!marker.behind.empty()) {
        return hidden_by(marker);
    }
    if (marker.config.rate == RAEM_MOST_RATE && !link.capacity) {
        return "its capacity is unknown, so it has no price; give it a shaper, or a --rate";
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
    const double usable = rate.bits_per_second * (1 - marker.config.gamma_ppm / 1e6);
    if (link.capacity && link.capacity->net_bits_per_second() < 0.97 * usable &&
        (link.capacity->source != "link speed" ||
         load < 1.1 * link.capacity->rate.bytes_per_second())) {
        return slower(
            fmt::format("its {} is {}", link.capacity->source, format_rate(link.capacity->rate)),
            format_rate({std::floor(link.capacity->net_bits_per_second())}));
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
