// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd {

Seconds Link::delay_at(Seconds time) const {
    const auto next = std::ranges::upper_bound(route_changes, time, {}, &RouteChange::at);
    return next == route_changes.begin() ? delay : std::prev(next)->delay;
}

double Link::police_bucket() const {
    return std::max(10 * kFrameBytes, police.bytes_per_second() * 0.01);
}

std::vector<std::string> Scenario::node_names(const Flow& flow) const {
    std::vector<std::string> names{nodes[tail(flow.path.front())]};
    for (const Hop hop : flow.path) {
        names.push_back(nodes[head(hop)]);
    }
    return names;
}

std::span<const Step> Scenario::steps(Hop hop) const {
    return link(hop).traced && !is_forward(hop) ? std::span<const Step>() : link(hop).steps;
}

Scenario Scenario::with(const std::string& cc, const std::string& queue) const {
    Scenario settled = *this;
    for (Flow& flow : settled.flows) {
        flow.cc = flow.cc.empty() ? cc : flow.cc;
        flow.receiver_cc = flow.receiver_cc.empty() ? flow.cc : flow.receiver_cc;
    }
    for (Link& each : settled.links) {
        each.queue = queue.empty() || !each.managed ? each.queue : queue;
    }
    return settled;
}

Scenario Scenario::on_real_hosts() const {
    Scenario real = *this;
    real.offloads = real.delayed_acks = true;
    return real;
}

std::string Scenario::queue_names() const {
    std::set<std::string> kinds;
    for (const Link& each : links) {
        kinds.insert(each.queue);
    }
    return join({kinds.begin(), kinds.end()}, "+");
}

void Scenario::require_plain_flows() const {
    if (!multicasts.empty() ||
        std::ranges::any_of(flows, [](const Flow& flow) { return !flow.shares.empty(); })) {
        throw InputError("only plan can take a scenario with a [[multicast]] or a share");
    }
}

Rate Scenario::mean_rate(Hop hop) const {
    Step last{Seconds(0), link(hop).rate};
    double bits = 0;
    for (const Step& step : steps(hop)) {
        bits += last.rate.bits_per_second * (std::min(step.at, duration) - last.at).count();
        last = {std::min(step.at, duration), step.rate};
    }
    return {(bits + last.rate.bits_per_second * (duration - last.at).count()) / duration.count()};
}

Rate Scenario::peak_rate(Hop hop) const {
    Rate peak = link(hop).rate;
    for (const Step& step : steps(hop)) {
        peak = std::max(peak, step.rate);
    }
    return peak;
}

Rate Scenario::policed_rate_at(Hop hop, Seconds time) const {
    const bool policed = is_forward(hop) && link(hop).police > Rate{};
    return policed ? std::min(rate_at(hop, time), link(hop).police) : rate_at(hop, time);
}

std::vector<Rate> Scenario::capacities_at(std::optional<Seconds> time) const {
    std::vector<Rate> capacities;
    for (Hop hop = 0; hop < hop_count(); ++hop) {
        capacities.push_back(policed_rate_at(hop, time.value_or(Seconds(-1))));
        if (!time && link(hop).traced && is_forward(hop)) {
            capacities.back() = std::min(
                mean_rate(hop), link(hop).police > Rate{} ? link(hop).police : Rate{INFINITY});
        }
    }
    for (const Flow& flow : flows) {
        if (flow.is_udp() && (!time || flow.active_at(*time))) {
            for (const Hop hop : flow.path) {
                capacities[hop] = {
                    std::max(capacities[hop].bits_per_second - flow.udp.bits_per_second, 0.0)};
            }
        }
    }
    return capacities;
}

std::vector<Seconds> Scenario::times_of_change() const {
    std::set<Seconds> times{Seconds(0), duration};
    for (const Link& each : links) {
        for (const Step& step : each.steps) {
            times.insert(std::min(step.at, duration));
        }
        for (const RouteChange& change : each.route_changes) {
            times.insert(std::min(change.at, duration));
        }
    }
    for (const Flow& flow : flows) {
        times.insert({flow.start, flow.stop});
    }
    return {times.begin(), times.end()};
}

Rate Scenario::rate_at(Hop hop, Seconds time) const {
    const auto steps = this->steps(hop);
    const auto next = std::ranges::upper_bound(steps, time, {}, &Step::at);
    return next == steps.begin() ? link(hop).rate : std::prev(next)->rate;
}

Seconds Scenario::drain_time(Hop hop, Seconds time, double bytes) const {
    const auto steps = this->steps(hop);
    Seconds now = time;
    double speed = rate_at(hop, now).bytes_per_second();
    for (auto next = std::ranges::upper_bound(steps, time, {}, &Step::at);
         next != steps.end() && speed * (next->at - now).count() < bytes; ++next) {
        bytes -= speed * (next->at - now).count();
        now = next->at;
        speed = next->rate.bytes_per_second();
    }
    // A trace goes on after the run, so a gap at the end does not last.
    if (const double left_s = std::max((duration - now).count(), 0.0);
        link(hop).traced && !steps.empty() && speed * left_s < bytes) {
        return now - time +
               Seconds(left_s + (bytes - speed * left_s) / mean_rate(hop).bytes_per_second());
    }
    return now - time + Seconds(bytes / speed);
}

Seconds Scenario::round_trip(const Flow& flow, Seconds time) const {
    Seconds total{};
    for (const Hop hop : flow.path) {
        total += 2 * link(hop).delay_at(time) + link(hop).jitter / 2;
    }
    return total;
}

std::pair<Seconds, Seconds> Scenario::round_trip_range(const Flow& flow) const {
    Seconds least = round_trip(flow);
    Seconds most = least;
    for (const Hop hop : flow.path) {
        for (const RouteChange& change : link(hop).route_changes) {
            least = std::min(least, round_trip(flow, change.at));
            most = std::max(most, round_trip(flow, change.at));
        }
    }
    return {least, most};
}

Rate Scenario::narrowest(const Flow& flow) const {
    Rate least{INFINITY};
    for (const Hop hop : flow.path) {
        least = std::min(least, mean_rate(hop));
    }
    return least;
}

Seconds Scenario::idle_time(const Flow& flow, double bytes, Seconds time) const {
    const double frames = bytes * kFrameBytes / kPayloadBytes;
    Seconds sending{};
    for (const Hop hop : flow.path) {
        sending = std::max(sending, drain_time(hop, time, frames));
        if (const Link& on = link(hop); is_forward(hop) && on.police > Rate{}) {
            sending = std::max(
                sending, Seconds((frames - on.police_bucket()) / on.police.bytes_per_second()));
        }
    }
    const bool is_reply = flow.workload && !flow.workload->arrives();
    return (is_reply ? 1 : 1.5) * round_trip(flow, time) + sending;
}

double Scenario::transfers_per_second(const Flow& flow) const {
    const Workload& work = flow.workload.value();
    const Seconds sending(work.sizes.mean() * kFrameBytes / kPayloadBytes /
                          narrowest(flow).bytes_per_second());
    const auto connections = static_cast<double>(work.connections);
    return work.arrives()
               ? work.load / sending.count()
               : connections / (work.pause + round_trip(flow) + connections * sending).count();
}

std::vector<Hop> Scenario::loaded_hops() const {
    std::set<Hop> hops;
    for (const Flow& flow : flows) {
        hops.insert(flow.path.begin(), flow.path.end());
    }
    return {hops.begin(), hops.end()};
}

Seconds Scenario::interval() const {
    // Tenths of a second, or as many of them as keep a series to 1,000 points.
    return spacing > Seconds(0) ? spacing : Seconds(std::ceil(duration.count() / 100) / 10);
}

std::size_t Scenario::interval_count() const {
    return static_cast<std::size_t>(duration / interval() + 1e-9);
}

const std::vector<std::string>& queue_kinds() {
    static const std::vector<std::string> kinds{
        "fifo", "raem",          "raem-bpf", "fq_codel",  "red",  "pie",  "cake",
        "fq",   "raem-fq_codel", "raem-fq",  "raem-cake", "prio", "step", "ramp"};
    return kinds;
}

std::string parse_queue_kind(std::string_view name) {
    std::string kind = lower_case(trim(name));
    if (std::ranges::count(queue_kinds(), kind) == 0) {
        throw InputError(fmt::format("unknown queue {}; choose from {}", quote(name),
                                     join(queue_kinds(), ", ")));
    }
    return kind;
}

std::string parse_cc_name(std::string_view name) {
    constexpr std::size_t kLongest = 15;  // TCP_CA_NAME_MAX, less the terminator
    std::string cc = lower_case(trim(name));
    if (cc.empty() || cc.size() > kLongest ||
        cc.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos) {
        throw InputError(fmt::format("{} is not the name of a congestion control", quote(name)));
    }
    return cc;
}

}  // namespace linmimd
