// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/queues.h"

#include <fmt/core.h>

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include <algorithm>
#include <thread>

#include "lab/guest/classes.h"
#include "marker/classifier.h"
#include "sys/process.h"
#include "sys/sockets.h"

namespace linmimd::lab {
namespace {

// raem-bpf is the classifier before a FIFO, and raem-KIND the classifier before that queue.
constexpr std::string_view kClassifier = "raem-";

bool has_classifier(const Link& link) {
    return link.queue.starts_with(kClassifier);
}

std::string qdisc_kind(const Link& link) {
    return link.queue.substr(has_classifier(link) ? kClassifier.size() : 0);
}

// RAEM takes no less, and an outage in a trace is less.
Rate marker_rate(Rate rate) {
    return std::max(rate, Rate{8000});
}

bool is_stall(Rate rate) {
    return rate.bytes_per_second() < 100 * kFrameBytes;
}

// tbf keeps the timer that it set at the old rate. Any packet makes it look again.
void wake(const std::string& device) {
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(ETH_P_802_EX1);
    address.sll_ifindex = static_cast<int>(if_nametoindex(device.c_str()));
    address.sll_halen = ETH_ALEN;
    sendto(sys::open_socket(AF_PACKET, SOCK_DGRAM).get(), "", 1, 0,
           reinterpret_cast<sockaddr*>(&address), sizeof(address));
}

RaemChange setting(std::uint16_t attribute, const std::string& text) {
    const RaemOption& option = raem_option(attribute);
    return {&option, option.parse(text)};
}

}  // namespace

std::string arrival_commands(const Link& link, const std::string& device) {
    std::string actions;
    std::string commands;
    if (link.police.bits_per_second > 0) {
        actions +=
            fmt::format(" action police rate {} burst {:.0f} overhead 14 conform-exceed drop/pipe",
                        format_rate(link.police), link.police_bucket());
    }
    if (link.reorder > 0) {
        actions += fmt::format(" action mirred egress redirect dev {}-in", device);
        // netem holds back all but those that it "reorders".
        commands = fmt::format(
            "qdisc add dev {}-in root netem limit 1000000 delay {:.0f}us reorder {:.5f}%\n", device,
            std::max(2e3, link.delay.count() * 1e6 / 2), 100 * (1 - link.reorder));
    }
    return actions.empty()
               ? ""
               : commands +
                     fmt::format(
                         "qdisc add dev {0} clsact\nfilter add dev {0} ingress matchall{1}\n",
                         device, actions);
}

Seconds HopQueues::typical_round_trip() const {
    Seconds total{};
    int flows = 0;
    for (const Flow& flow : scenario_.flows) {
        if (std::ranges::count(flow.path, hop_) + std::ranges::count(flow.path, reverse(hop_)) >
            0) {
            total += scenario_.round_trip(flow);
            ++flows;
        }
    }
    return std::clamp(flows > 0 ? total / flows : 2 * link_.delay, Seconds(10e-6), Seconds(10));
}

// A step's default is DCTCP's: a seventh of a round trip, and at least 20 frames, or 65 with
// offloads. A ramp's is that of Cumulus Linux. A switch reads the present queue, and red comes
// nearest with the shortest average that tc will give it. red also spaces its marks evenly, which
// doubles their rate.
std::string HopQueues::switch_options() const {
    const double buffer = link_.buffer * kFrameBytes;
    Ramp ramp = link_.ramp.to > 0 ? link_.ramp : Ramp{150e3, 1.5e6};
    if (link_.queue == "step") {
        const double held = link_.rate.bytes_per_second() * typical_round_trip().count();
        const double usual =
            std::min(std::max(held / 7, (scenario_.offloads ? 65 : 20) * kFrameBytes), buffer / 2);
        ramp.from = ramp.to = link_.ramp.to > 0 ? ramp.from : std::max(usual, 2 * kFrameBytes);
    }
    const auto from = static_cast<long>(ramp.from);
    return fmt::format(
        "limit {:.0f} min {} max {:.0f} avpkt {:.0f} burst {} probability {} bandwidth {} ecn",
        buffer, from, std::max(ramp.to, ramp.from + kFrameBytes), kFrameBytes,
        from / static_cast<long>(kFrameBytes) + 1, ramp.chance / 2, format_rate(link_.rate));
}

// Each class has the whole buffer, which is the peer's best.
std::string HopQueues::priority_bands() const {
    const int bands = std::max(classes_, 2);
    std::string commands = fmt::format("dev {} parent 2:1 handle 3: prio bands {} priomap{}\n",
                                       device_, bands, " 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0");
    for (int band = 0; band < bands; ++band) {
        commands += fmt::format(
            "qdisc add dev {0} parent 3:{1} pfifo limit {2}\n"
            "filter add dev {0} parent 3: prio 1 protocol {3} u32 match {4} {5} 0xe0 flowid "
            "3:{1}\n",
            device_, band + 1, link_.buffer, scenario_.ipv6 ? "ipv6" : "ip",
            scenario_.ipv6 ? "ip6 priority" : "ip dsfield",
            fmt::format("{:#x}", band << PriorityClasses::kShift));
    }
    return commands;
}

// Each as its manual page advises, with ECN on and the link's buffer as its limit.
std::string HopQueues::queue(Rate rate) const {
    const std::string place = fmt::format("dev {} parent 2:1 handle 3:", device_);
    const std::string kind = qdisc_kind(link_);
    if (kind == "raem") {
        return fmt::format("{} raem rate {} rtt {} limit {}\n", place,
                           format_rate(marker_rate(rate)), format_time(typical_round_trip()),
                           link_.buffer);
    }
    if (kind == "fq_codel") {
        // The target must be longer than a frame takes.
        const double target_us = std::max(5e3, 1.5e6 * kFrameBytes / link_.rate.bytes_per_second());
        return fmt::format("{} fq_codel limit {} target {:.0f}us ecn\n", place, link_.buffer,
                           target_us);
    }
    if (kind == "red") {
        // A quarter of the limit for max and a third of that for min, in whole packets. tc finds
        // no averaging weight for a min of one packet.
        const int least = std::max(2, link_.buffer / 12);
        const auto bytes = [](int packets) { return static_cast<long>(packets * kFrameBytes); };
        return fmt::format(
            "{} red limit {} min {} max {} avpkt {} burst {} bandwidth {} ecn adaptive\n", place,
            bytes(link_.buffer), bytes(least), bytes(3 * least), bytes(1), 5 * least / 3 + 1,
            format_rate(link_.rate));
    }
    if (kind == "step" || kind == "ramp") {
        return fmt::format("{} red {}\n", place, switch_options());
    }
    if (kind == "prio") {
        return priority_bands();
    }
    if (kind == "fq") {
        return fmt::format("{0} fq limit {1} flow_limit {1}\n", place, link_.buffer);
    }
    if (kind == "pie") {
        return fmt::format("{} pie limit {} ecn\n", place, link_.buffer);
    }
    if (kind == "cake") {
        // It has no limit in packets, and sizes its buffer by its rate.
        return fmt::format("{} cake bandwidth {}\n", place, format_rate(rate));
    }
    return fmt::format("{} pfifo limit {}\n", place, link_.buffer);
}

std::string HopQueues::shaper(Rate rate) const {
    // The smallest bucket that loses no capacity to the timer's lateness. UML's timers are
    // nearly exact, so its bucket follows QEMU's only as far as one more frame.
    double slack = std::max(200.0, rate.bytes_per_second() * 200e-6);
    if (engine_ == Engine::kUml) {
        slack = std::max(std::min(slack, kFrameBytes), rate.bytes_per_second() * 2e-6);
    }
    const double burst = kFrameBytes + slack;
    // A change of tbf hands its limit to a FIFO child as it is, so the limit is in packets.
    return fmt::format("dev {} {} handle 2: tbf rate {:.0f}bit burst {:.0f} limit {}\n", device_,
                       is_own() ? "root" : "parent 1:1", rate.bits_per_second, burst, link_.buffer);
}

// netem's own jitter reorders. A slot opens after a random time, and lets go all that is due.
std::string HopQueues::netem(Seconds delay) const {
    const bool jitters = link_.jitter > Seconds(0) && (is_forward(hop_) || link_.own);
    return fmt::format(
        "dev {} root handle 1: netem limit 1000000000 delay {:.0f}us loss {:.7f}%{}\n", device_,
        std::max(1.0, delay.count() * (link_.own ? 2e6 : 1e6)),
        is_forward(hop_) ? 100 * link_.loss : 0,
        jitters ? fmt::format(" slot 0ns {:.0f}ns", link_.jitter.count() * 1e9) : "");
}

std::string HopQueues::add() const {
    const Rate rate = scenario_.rate_at(hop_, Seconds(0));
    return (is_own() ? "" : "qdisc add " + netem(link_.delay_at(Seconds(0)))) + "qdisc add " +
           shaper(rate) + "qdisc add " + queue(rate);
}

std::string HopQueues::change_delay(Seconds delay) const {
    return is_own() ? "" : "qdisc change " + netem(delay);
}

void HopQueues::add_classifier() const {
    if (has_classifier(link_)) {
        marker::attach_classifier(
            sys::Device::named(device_),
            {setting(TCA_RAEM_RATE64,
                     format_rate(marker_rate(scenario_.rate_at(hop_, Seconds(0))))),
             setting(TCA_RAEM_RTT, format_time(typical_round_trip()))});
        // A worker frees the verifier's memory. Under UML it runs only when we sleep, and each page
        // that it has not freed is one of the few mappings that the host allows.
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
}

// A queue that is told the rate is told of each change, as by an operator's script.
void HopQueues::change(Rate rate) const {
    const bool knows_rate = link_.queue == "raem" || qdisc_kind(link_) == "cake";
    sys::run_checked({"tc", "-batch", "-"}, "qdisc change " + shaper(rate) +
                                                (knows_rate ? "qdisc change " + queue(rate) : ""));
    if (is_stall(link_.rate) || std::ranges::any_of(scenario_.steps(hop_), is_stall, &Step::rate)) {
        wake(device_);
    }
    if (has_classifier(link_)) {
        marker::change_classifier(sys::Device::named(device_),
                                  {setting(TCA_RAEM_RATE64, format_rate(marker_rate(rate)))});
    }
}

}  // namespace linmimd::lab
