// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/pricing.h"

#include <fmt/core.h>

#include <algorithm>

#include "marker/classifier.h"
#include "marker/placed.h"
#include "model/text.h"

namespace linmimd::host {
namespace {

// Ours, unless somebody has taken it off since.
std::optional<marker::Marker> own_marker(const Enabled& enabled, const sys::Device& device) {
    const auto entry = enabled.devices.find(device.index);
    if (entry != enabled.devices.end() && entry->second.has_marker) {
        for (const marker::Marker& found : marker::find_markers({device})) {
            if ((found.kind == marker::Kind::kQdisc) == entry->second.is_qdisc) {
                return found;
            }
        }
    }
    return std::nullopt;
}

std::string about(const sys::Device& device, const std::string& text) {
    return printable(device.name) + ": " + text;
}

// Takes our marker off a device, if it has one, and forgets the device.
void let_go(Enabled& enabled, const sys::Device& device, std::vector<std::string>& account) {
    if (const auto found = own_marker(enabled, device)) {
        marker::remove_marker(device, found->kind == marker::Kind::kQdisc);
        account.push_back(about(device, "the marker is removed"));
    }
    enabled.devices.erase(device.index);
}

bool is_member_of(const Enabled& enabled, const sys::Device& device, int group) {
    const auto entry = enabled.devices.find(device.index);
    return entry != enabled.devices.end() && entry->second.group == group;
}

// Where a device's traffic queues. Each member of a bond is a link of its own, and what a bridge
// forwards never passes the bridge's own device.
// NOLINTNEXTLINE(misc-no-recursion): the kernel nests devices at most eight deep
std::vector<sys::Device> links_of(const std::vector<sys::Device>& all, const sys::Device& device,
                                  bool has_rate) {
    const bool is_bond = device.kind == "bond" || device.kind == "team";
    if (!is_bond && device.kind != "bridge" && device.kind != "vrf") {
        return {device};
    }
    std::vector<sys::Device> links;
    if (marker::Qdiscs::of(device).limit || (is_bond && has_rate)) {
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

}  // namespace

void Pricing::price(const sys::Device& device, const Seen& seen, Enabled& enabled,
                    Record& record) const {
    const auto say = [&](const std::string& text) {
        record.account.push_back(about(device, text));
    };
    const auto before = own_marker(enabled, device);
    if (!before && !marker::find_markers({device}).empty()) {
        if (terms_.rate || terms_.round_trip || terms_.classic_val) {
            throw std::runtime_error(
                fmt::format("{} has a marker that enable did not add; alter it with linmimd raem "
                            "change or tc, or remove it first",
                            printable(device.name)));
        }
        return say("has a marker already, which is left as it is");
    }
    const Seconds round_trip =
        terms_.round_trip.value_or(Seconds(raem_default_config().rtt_us / 1e6));
    std::vector<RaemChange> changes = marker::options_for(seen.capacity);
    const RaemOption& rtt = raem_option(TCA_RAEM_RTT);
    changes.push_back({&rtt, rtt.parse(format_time(round_trip))});
    changes.push_back({&raem_option(TCA_RAEM_CLASSIC_VAL),
                       terms_.classic_val.value_or(raem_default_config().classic_val_ppm)});
    const marker::Link link = marker::Link::of(device);

    bool is_qdisc = before && before->kind == marker::Kind::kQdisc;
    if (before) {
        marker::change_marker(device, is_qdisc, changes);
        for (RaemChange& back : changes) {
            back.value = back.option->get(before->config);
        }
        if (before->config.rate != 0) {
            record.undo.emplace_back([=] { marker::change_marker(device, is_qdisc, changes); });
        }
    } else {
        is_qdisc = marker::place_marker(device, changes);
        record.undo.emplace_back([=] { marker::remove_marker(device, is_qdisc); });
    }
    enabled.devices[device.index] = {.name = device.name,
                                     .is_qdisc = is_qdisc,
                                     .follower = follower_,
                                     .group = device.index == index_ ? 0 : index_};

    say(!seen.capacity ? "its capacity is unknown, so its marker charges nothing; give it a shaper"
                       : fmt::format("priced at {}, {}, for a round trip of {}",
                                     format_rate(seen.capacity->rate),
                                     terms_.rate ? "as given" : "by its " + seen.capacity->source,
                                     format_time(round_trip)));
    say(is_qdisc ? "the marker is the raem qdisc, since the eBPF form cannot be had here"
                 : "the marker is an eBPF classifier, and the queueing stays as it is" +
                       (link.kinds.empty() ? "" : ": " + join(link.kinds, " and ")));
    for (const std::string& doubt : terms_.rate ? std::vector<std::string>() : link.doubts) {
        say("warning: " + doubt);
    }
    if (const auto placed = own_marker(enabled, device); placed && !placed->behind.empty()) {
        say("warning: " + marker::hidden_by(*placed));
    }
}

void Pricing::update(const std::vector<sys::Device>& all, const sys::Device& device,
                     Enabled& enabled, Record& record) {
    const std::vector<sys::Device> links = links_of(all, device, terms_.rate.has_value());
    const auto is_link = [&](const sys::Device& other) {
        return std::ranges::count(links, other.index, &sys::Device::index) > 0;
    };
    const std::vector<int> ifbs = marker::ifbs_among(all);
    for (const sys::Device& link : links) {
        Seen now{.capacity = marker::Capacity{terms_.rate.value_or(Rate{}), ""}, .ifbs = ifbs};
        if (!terms_.rate) {
            // Nobody asked for a member, so it is not held to a speed that its driver made up.
            now.capacity = marker::Link::of(link).capacity;
            if (link.index != index_ && now.capacity && now.capacity->source == "link speed" &&
                link.has_made_up_speed()) {
                now.capacity.reset();
            }
        }
        // A member that is enabled by its own name keeps its own terms.
        if ((link.index != index_ && is_member_of(enabled, link, 0)) ||
            (seen_.contains(link.index) && seen_.at(link.index) == now)) {
            continue;
        }
        seen_[link.index] = now;
        price(link, now, enabled, record);
    }
    for (const sys::Device& other : all) {
        if (!is_link(other) && (other.index == index_ || is_member_of(enabled, other, index_))) {
            let_go(enabled, other, record.account);
            seen_.erase(other.index);
        }
    }
    if (!is_link(device)) {
        enabled.devices[index_] = {.name = device.name, .has_marker = false, .follower = follower_};
    }
}

void Pricing::begin(Enabled& enabled, Record& record) {
    const std::vector<sys::Device> all = sys::Device::all();
    const sys::Device device = sys::Device::named(sys::device_name(index_));
    const std::vector<sys::Device> links = links_of(all, device, terms_.rate.has_value());
    if (links.size() != 1 || links[0].index != index_) {
        record.account.push_back(
            about(device, "its traffic queues at its members, so each is priced, now and later"));
    } else if (!terms_.rate &&
               (own_marker(enabled, device) || marker::find_markers(links).empty())) {
        marker::require_capacity(device);
    }
    update(all, device, enabled, record);
    if (!terms_.rate && enabled.devices.contains(index_)) {
        record.account.push_back(
            about(device, "the rate will follow any change of its shaper or link speed"));
    }
}

bool Pricing::follow(Enabled& enabled, Record& record) {
    const std::vector<sys::Device> all = sys::Device::all();
    const auto device = std::ranges::find(all, index_, &sys::Device::index);
    if (device == all.end() || !enabled.devices.contains(index_) ||
        enabled.devices.at(index_).follower != follower_ ||
        (enabled.devices.at(index_).has_marker && !own_marker(enabled, *device))) {
        return false;
    }
    update(all, *device, enabled, record);
    return true;
}

std::vector<std::string> Pricing::end(Enabled& enabled, const sys::Device& device) {
    std::vector<std::string> account;
    for (const sys::Device& other : sys::Device::all()) {
        if (other.index == device.index || is_member_of(enabled, other, device.index)) {
            let_go(enabled, other, account);
            enabled.save();
        }
    }
    if (account.empty()) {
        account.push_back(about(device, "has no marker that enable added"));
    }
    return account;
}

}  // namespace linmimd::host
