// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/obstacles.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace linmimd::host {
namespace {

constexpr Obstacle kReceiveWindow{
    "receive-window", "the receiver's window is too small, or its program reads too slowly",
    "on the receiver, raise net.ipv4.tcp_rmem or SO_RCVBUF; linmimd doctor there says how far"};
constexpr Obstacle kSendBuffer{"send-buffer", "the send buffer is too small for the window",
                               "raise net.ipv4.tcp_wmem or SO_SNDBUF; linmimd doctor says how far"};
constexpr Obstacle kNoEcn{
    "no-ecn", "the receiver declined ECN, or a firewall did, so markers must drop these packets",
    "on the receiver: sysctl net.ipv4.tcp_ecn=1"};
constexpr Obstacle kOpenedWithoutEcn{
    "no-ecn",
    "the connection did not agree on ECN before it was moved to linmimd, so markers must drop its "
    "packets",
    "open it anew under linmimd; for those that are moved later, on this host: sysctl "
    "net.ipv4.tcp_ecn=1"};
constexpr Obstacle kOverbooked{
    "overbooked",
    "the guarantees and weights on the path ask for more than it has, so nearly every packet is "
    "marked",
    "lower them, or add capacity; linmimd flows on each sender shows which go short"};
constexpr Obstacle kEcnCleared{
    "ecn-cleared",
    "ECN is cleared on the path to this host, so markers must drop the peer's packets",
    "find the router, tunnel or firewall rule that rewrites the TOS byte, and let it keep the low "
    "two bits"};
constexpr Obstacle kNoEcho{
    "no-echo",
    "marks do not come back, so the flow has given up ECN and markers must drop its packets",
    "on the receiver: sysctl net.ipv4.tcp_ecn=1; or find the device that clears ECN on the way "
    "there, or ECE on the way back"};
constexpr Obstacle kPerFlowQueues{
    "per-flow-queues",
    "the bottleneck has per-flow queues, which share it evenly whatever the values",
    "on the router before it: linmimd enable DEVICE"};
constexpr Obstacle kUnpriced{
    "unpriced",
    "an unpriced bottleneck gives neither marks nor loss, as a class of htb on this host does",
    "on the host or router before it: linmimd enable DEVICE"};
constexpr Obstacle kOnlyLoss{"only-loss",
                             "an unpriced bottleneck drops packets and marks none, so values sort "
                             "slowly; or ECN is cleared on the path",
                             "on the router before it: linmimd enable DEVICE; linmimd flows on the "
                             "receiver tells whether ECN is cleared"};
constexpr Obstacle kLateMarks{
    "late-marks",
    "marks come only when the queue is long: ECT(1) may be rewritten before the marker, a switch's "
    "threshold may be high, or the route has become longer",
    "find the device that turns ECT(1) into ECT(0), and let it keep the low two bits of the TOS "
    "byte; or lower the threshold"};
constexpr Obstacle kUnheeded{"unheeded",
                             "the sender cannot heed the terms for this download: it has no "
                             "linmimd, or the path strips TCP options",
                             "on the sender: linmimd enable DEVICE, from this release"};
constexpr Obstacle kNotRaised{
    "not-raised",
    "the sender bids less than the terms for this download call for, since its policy lets no "
    "receiver raise a bid",
    "on the sender, give this traffic a policy rule with: receiver_may_raise = true"};
constexpr Obstacle kUnhooked{
    "unhooked",
    "the BPF sender's hook does not see these packets, as under IPsec, so the flow gets few marks "
    "and its value sorts slowly",
    "linmimd doctor names an interface that lacks the hook; under IPsec, use the module"};

// Fewer say nothing yet.
constexpr std::uint32_t kEnoughSegments = 200;

// A flow that never meets a price is starting for ever.
bool is_bulk(const Connection& flow) {
    return flow.segments_out >= kEnoughSegments && !flow.state.ends_with("-limited");
}

// On one path, a flow of half the value should have been left with a trickle. The present rates
// swing, and the means are slow to show a change, so both must agree.
bool keeps_up(const Connection& cheap, const Connection& dear) {
    return dear.val >= 2 * cheap.val && !cheap.has_job_bid && !dear.has_job_bid &&
           cheap.rate.bits_per_second > dear.rate.bits_per_second / 8 &&
           cheap.mean_rate.bits_per_second > dear.mean_rate.bits_per_second / 2;
}

// No value pays the first price. No deadline pays the second, nor does a guarantee that fits.
constexpr double kOverValues = 2;
constexpr double kOverGuarantees = 3.75;

// Slow start measures no price, and a flow whose bid no marks can pass stays in it.
double price_met(const Connection& flow) {
    const double marked = std::min(static_cast<double>(flow.marked) / flow.segments_out, 1.0);
    return flow.state == "starting" ? -std::log2(1 - marked) : flow.path_price;
}

// A marker holds the queue to a few packets, or a few milliseconds. A small window is slow to
// answer it, which explains a long queue but not a high price.
const Obstacle* fault_in_marks(const Connection& flow) {
    if (flow.marked == 0) {
        return nullptr;
    }
    const bool is_queued =
        flow.round_trip - flow.least_round_trip > std::max(flow.least_round_trip, Seconds(0.01));
    const bool is_mostly_marked = flow.marked > flow.segments_out / 4 * 3;
    if (price_met(flow) > (is_queued ? kOverValues : kOverGuarantees) ||
        (is_queued && is_mostly_marked)) {
        return &kOverbooked;
    }
    return is_queued && flow.window >= 20 ? &kLateMarks : nullptr;
}

const Obstacle* own_obstacle(const Connection& flow) {
    const bool is_sending = flow.rate > Rate{} && flow.segments_out >= kEnoughSegments;
    if (flow.state == "receiver-limited" || (is_sending && flow.receiver_limited > 0.5)) {
        return &kReceiveWindow;
    }
    if (is_sending && flow.buffer_limited > 0.5) {
        return &kSendBuffer;
    }
    if (flow.has_ecn && !flow.saw_ect && flow.segments_in >= kEnoughSegments) {
        return &kEcnCleared;
    }
    if (flow.is_unheeded || flow.is_not_raised) {
        return flow.is_unheeded ? &kUnheeded : &kNotRaised;
    }
    if (flow.is_unhooked && is_sending) {
        return &kUnhooked;
    }
    if (flow.has_no_echo) {
        return &kNoEcho;
    }
    if (!is_sending || flow.has_ecn) {
        return nullptr;
    }
    return flow.is_switched ? &kOpenedWithoutEcn : &kNoEcn;
}

}  // namespace

std::vector<const Obstacle*> find_obstacles(const std::vector<Connection>& flows) {
    std::vector<const Obstacle*> found;
    std::map<std::pair<std::string, IpBytes>, std::size_t> dearest;
    for (const Connection& flow : flows) {
        if (is_bulk(flow)) {
            std::size_t& best =
                dearest.try_emplace({flow.netns, flow.remote.address}, found.size()).first->second;
            best = flow.val > flows[best].val ? found.size() : best;
        }
        found.push_back(own_obstacle(flow));
    }
    for (std::size_t i = 0; i < flows.size(); ++i) {
        if (!is_bulk(flows[i])) {
            continue;
        }
        const std::size_t best = dearest.at({flows[i].netns, flows[i].remote.address});
        const Connection& dear = flows[best];
        if (keeps_up(flows[i], dear) && own_obstacle(dear) != &kReceiveWindow &&
            own_obstacle(dear) != &kSendBuffer) {
            // Only a queue for each flow can charge two flows on one path such different prices or
            // delays.
            if (dear.path_price > 1.5 * flows[i].val ||
                dear.round_trip > 1.5 * flows[i].round_trip) {
                found[i] = found[best] = &kPerFlowQueues;
            } else if (dear.path_price < flows[i].val / 4) {
                found[i] = found[best] = &kUnpriced;
            }
        }
        if (found[i] == nullptr && flows[i].marked == 0 &&
            flows[i].retransmitted > flows[i].segments_out / 500) {
            found[i] = &kOnlyLoss;
        }
        if (found[i] == nullptr) {
            found[i] = fault_in_marks(flows[i]);
        }
    }
    return found;
}

std::vector<ObstacleCount> count_obstacles(const std::vector<const Obstacle*>& obstacles) {
    std::vector<ObstacleCount> counts;
    for (const Obstacle* obstacle : obstacles) {
        if (const auto known = std::ranges::find(counts, obstacle, &ObstacleCount::obstacle);
            known != counts.end()) {
            ++known->flows;
        } else if (obstacle != nullptr) {
            counts.push_back({obstacle, 1});
        }
    }
    return counts;
}

}  // namespace linmimd::host
