// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/recorder.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace linmimd::sim {

Recorder::Recorder(const Scenario& scenario, Seconds longest)
    : scenario_(scenario),
      per_interval_(std::lround(std::ceil(scenario.interval() / longest - 1e-9))),
      step_(scenario.interval() / per_interval_),
      steps_(std::lround(scenario.duration / step_)),
      first_measured_(std::min(std::lround(scenario.warmup / step_), steps_ - 1)),
      flows_(scenario.flows.size()),
      at_warmup_(flows_),
      at_interval_(flows_.size()) {
    run_.flows.resize(flows_.size());
    for (const Hop hop : scenario.loaded_hops()) {
        LinkResult& link = run_.links.emplace_back();
        link.from = scenario.nodes[scenario.tail(hop)];
        link.to = scenario.nodes[scenario.head(hop)];
        link.queue = scenario.link(hop).queue;
        link.rate_mbps = scenario.link(hop).rate.mbps();
    }
    delay_sums_.resize(run_.links.size());
    delay_samples_.resize(run_.links.size());
    sample_every_ = 1 + steps_ * std::ssize(run_.links) / 4'000'000;
}

void Recorder::note_link(std::size_t link, double delay_s, double dropped) {
    delay_sums_[link] += delay_s;
    if (done_ >= first_measured_) {
        run_.links[link].drops += dropped;
        if ((done_ - first_measured_) % sample_every_ == 0) {
            delay_samples_[link].push_back(delay_s * 1e3);
        }
    }
}

void Recorder::note_completion(std::size_t flow, Seconds time) {
    run_.flows[flow].completion_s = (time - scenario_.flows[flow].start).count();
}

void Recorder::end_step() {
    if (++done_ == first_measured_) {
        at_warmup_ = flows_;
    }
    if (done_ % per_interval_ != 0 ||
        done_ / per_interval_ > static_cast<long>(scenario_.interval_count())) {
        return;
    }
    const double mbps = Rate::from_bytes(kPayloadBytes, scenario_.interval()).mbps();
    for (std::size_t i = 0; i < flows_.size(); ++i) {
        run_.flows[i].series_mbps.push_back((flows_[i].delivered - at_interval_[i]) * mbps);
        at_interval_[i] = flows_[i].delivered;
    }
    for (std::size_t i = 0; i < delay_sums_.size(); ++i) {
        run_.links[i].series_queue_delay_ms.push_back(std::exchange(delay_sums_[i], 0) * 1e3 /
                                                      static_cast<double>(per_interval_));
    }
}

Run Recorder::finish() {
    const Seconds measured = (steps_ - first_measured_) * step_;
    for (std::size_t i = 0; i < flows_.size(); ++i) {
        FlowResult& flow = run_.flows[i];
        const double delivered = flows_[i].delivered - at_warmup_[i].delivered;
        flow.cc = scenario_.flows[i].is_udp() ? "udp" : scenario_.flows[i].cc;
        flow.goodput_mbps = Rate::from_bytes(delivered * kPayloadBytes, measured).mbps();
        flow.retransmitted_segments = flows_[i].lost - at_warmup_[i].lost;
        flow.sent_segments = delivered + flow.retransmitted_segments;
    }
    for (std::size_t i = 0; i < run_.links.size(); ++i) {
        run_.links[i].queue_delay_ms = summarise_delay(std::move(delay_samples_[i]));
    }
    return std::move(run_);
}

Rate Recorder::whole_run_value() const {
    double packets = 0;
    for (std::size_t i = 0; i < flows_.size(); ++i) {
        packets += scenario_.flows[i].val * flows_[i].delivered;
    }
    return Rate::from_bytes(packets * kPayloadBytes, steps_ * step_);
}

}  // namespace linmimd::sim
