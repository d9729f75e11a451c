// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "model/sizes.h"
#include "model/terms.h"
#include "model/units.h"

namespace linmimd {

// A full-sized packet, as an Ethernet frame and as TCP payload.
constexpr double kFrameBytes = 1514;
constexpr double kPayloadBytes = 1448;

struct Step {
    Seconds at{};
    Rate rate;
};

struct RouteChange {
    Seconds at{};
    Seconds delay{};  // one way
};

// How a switch marks: nothing up to `from` bytes of queue, then a share that rises to `chance` at
// `to`, and everything beyond. A step has both at one place.
struct Ramp {
    double from = 0;
    double to = 0;  // 0: the queue's own default
    double chance = 1;
};

struct Link {
    std::size_t from = 0;  // indices into Scenario::nodes
    std::size_t to = 0;
    Rate rate;
    Seconds delay{};  // one way
    int buffer = 0;   // packets
    double loss = 0;  // from → to only
    std::string queue = "fifo";
    std::vector<Step> steps{};  // in order of time
    Ramp ramp{};
    std::vector<RouteChange> route_changes{};  // in order of time
    bool managed = true;                       // or else its queue is not ours to choose
    // These act from → to only.
    bool traced = false;  // the steps are a trace's
    Rate police{};        // 0: no policer
    double reorder = 0;
    bool own = false;  // it is the own interface of senders at `from`, and holds them back
    Seconds jitter{};  // the most that it holds a packet, beyond its delay

    [[nodiscard]] Seconds delay_at(Seconds time) const;
    // The bytes that its policer lets pass at once.
    [[nodiscard]] double police_bucket() const;
};

// A node whose wall clock is wrong.
struct WrongClock {
    std::size_t node = 0;
    Seconds ahead{};
};

// One direction of a link: 2·link is from → to, and 2·link + 1 is the way back.
using Hop = std::size_t;

constexpr Hop reverse(Hop hop) {
    return hop ^ 1U;
}
constexpr bool is_forward(Hop hop) {
    return hop % 2 == 0;
}

// Many transfers in the place of one.
struct Workload {
    Sizes sizes;
    // Each arrives at random, on a new connection, and they fill this share of the slowest link.
    double load = 0;
    // Or else a request goes to each of these connections, and the next follows a pause after the
    // last reply.
    std::size_t connections = 1;
    Seconds pause{};

    [[nodiscard]] bool arrives() const { return load > 0; }
};

// Flows that leave one node under terms that hold for their sum. Rates are goodput.
struct JobSpec {
    std::string name;
    Rate minimum{};
    Rate maximum{};
    Rate weight{};
    bool of_one_flow = false;  // which states the terms itself

    [[nodiscard]] Terms terms() const { return {.min = minimum, .max = maximum, .weight = weight}; }
    // Then it is no more than a least rate for that flow.
    [[nodiscard]] bool is_simple() const { return of_one_flow && weight == Rate{}; }
};

struct Flow {
    std::string name;
    std::vector<Hop> path;
    double val = 1;
    Seconds start{};
    Seconds stop{};
    std::optional<Seconds> spread{};  // the most that its start is put off; see starts.h
    std::string cc{};                 // empty: the run's
    std::string receiver_cc{};        // empty: the sender's

    double size = 0;  // bytes; 0: it always has data
    Rate udp{};       // not 0: cross traffic at this rate, and no TCP
    Rate maximum{};   // the most that its application wants; 0: no limit
    std::optional<Workload> workload{};
    std::optional<std::size_t> job{};  // an index into Scenario::jobs

    // Only a simulation heeds these.
    Rate start_rate{};       // 0: the model's own
    double loss_weight = 1;  // its part in a full link's loss, beside other flows

    // Only a plan heeds this.
    std::vector<double> shares{};  // of its rate, that each hop carries; none: all

    [[nodiscard]] bool is_udp() const { return udp.bits_per_second > 0; }
    [[nodiscard]] bool active_at(Seconds time) const { return start <= time && time < stop; }
};

// Only a plan can have these.
struct Multicast {
    std::string name;
    std::vector<std::vector<Hop>> paths{};  // a tree, with a path to each receiver
    double val = 1;                         // of each receiver
    bool layered = false;                   // receivers may have different rates
};

struct Scenario {
    std::string name;
    Seconds duration{};
    Seconds warmup{};
    Seconds spacing{};  // of the time series; 0: see interval()
    bool ipv6 = false;
    bool offloads = false;
    bool delayed_acks = false;
    std::vector<std::string> nodes;
    std::vector<Link> links;
    std::vector<Flow> flows;
    std::vector<Multicast> multicasts{};
    std::vector<JobSpec> jobs{};
    std::vector<WrongClock> clocks{};

    // With this cc for the flows that name none, and this queue, if any, on every managed link.
    [[nodiscard]] Scenario with(const std::string& cc, const std::string& queue) const;
    // With offloads and delayed ACKs.
    [[nodiscard]] Scenario on_real_hosts() const;
    // The kinds of queue that it has, joined by "+".
    [[nodiscard]] std::string queue_names() const;
    // Throws InputError if it has what only a plan can.
    void require_plain_flows() const;

    [[nodiscard]] std::size_t hop_count() const { return 2 * links.size(); }
    [[nodiscard]] const Link& link(Hop hop) const { return links[hop / 2]; }
    [[nodiscard]] std::size_t tail(Hop hop) const {
        return is_forward(hop) ? link(hop).from : link(hop).to;
    }
    [[nodiscard]] std::size_t head(Hop hop) const { return tail(reverse(hop)); }

    [[nodiscard]] std::vector<std::string> node_names(const Flow& flow) const;

    [[nodiscard]] std::span<const Step> steps(Hop hop) const;
    [[nodiscard]] Rate rate_at(Hop hop, Seconds time) const;
    [[nodiscard]] Rate mean_rate(Hop hop) const;
    [[nodiscard]] Rate peak_rate(Hop hop) const;
    [[nodiscard]] Rate policed_rate_at(Hop hop, Seconds time) const;
    // What each hop leaves for TCP, after a policer and cross traffic. With no time, that is of its
    // first rate or its trace's mean, with all cross traffic on.
    [[nodiscard]] std::vector<Rate> capacities_at(std::optional<Seconds> time) const;
    // When a flow starts or stops or a rate or a route changes, in order, from 0 to the duration.
    [[nodiscard]] std::vector<Seconds> times_of_change() const;
    // How long `bytes` queued at `time` take to leave, through any steps on the way.
    [[nodiscard]] Seconds drain_time(Hop hop, Seconds time, double bytes) const;
    // With empty queues, and the mean of any jitter.
    [[nodiscard]] Seconds round_trip(const Flow& flow, Seconds time = {}) const;
    // The same at its least and its greatest, over the whole run.
    [[nodiscard]] std::pair<Seconds, Seconds> round_trip_range(const Flow& flow) const;
    // The mean rate of the slowest hop of its path.
    [[nodiscard]] Rate narrowest(const Flow& flow) const;
    // What so many of its bytes would take from this time on an idle network, with the handshake or
    // the request.
    [[nodiscard]] Seconds idle_time(const Flow& flow, double bytes, Seconds time = {}) const;
    // Of a workload, if nothing holds it up.
    [[nodiscard]] double transfers_per_second(const Flow& flow) const;
    // The hops that carry some flow's data, in order.
    [[nodiscard]] std::vector<Hop> loaded_hops() const;
    // The spacing of the time series in results.
    [[nodiscard]] Seconds interval() const;
    [[nodiscard]] std::size_t interval_count() const;
};

const std::vector<std::string>& queue_kinds();

// Both return the name in lower case, or throw InputError.
std::string parse_queue_kind(std::string_view name);
std::string parse_cc_name(std::string_view name);

}  // namespace linmimd
