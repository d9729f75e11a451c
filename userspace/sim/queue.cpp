// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/queue.h"

#include <linmimd/raem_law.h>

#include <algorithm>
#include <cmath>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::sim {

struct Queue::Marker {
    void arrive(double packets, double dense, double backlog, Seconds time) {
        const auto now_ns = static_cast<__u64>(time.count() * 1e9);
        const auto real_queue = static_cast<__u32>(std::min(backlog * kFrameBytes, 4e9));
        raem_advance(&state, &params, now_ns, real_queue);
        raem_enter(&state, {.bytes = static_cast<__u64>(packets * kFrameBytes),
                            .dense = static_cast<__u64>(dense * kFrameBytes),
                            .dropped = 0});
    }

    raem_config config;
    std::vector<RaemChange> changes;
    raem_params params{};
    raem_state state{};
};

Queue::Queue(const Scenario& scenario, Hop hop, const Settings& settings,
             Seconds typical_round_trip)
    : scenario_(scenario),
      hop_(hop),
      survival_(is_forward(hop) ? 1 - scenario.link(hop).loss : 1),
      buffer_(scenario.link(hop).buffer),
      constant_(scenario.steps(hop).empty()) {
    const std::string& kind = scenario.link(hop).queue;
    if (kind.starts_with("raem")) {
        marker_ = std::make_unique<Marker>(Marker{raem_default_config(), settings.raem});
        marker_->config.rtt_us =
            static_cast<__u32>(std::clamp(typical_round_trip.count() * 1e6, 1e3, 1e7));
    } else if (kind != "fifo") {
        throw InputError("sim has no model of " + quote(kind) +
                         (scenario.link(hop).managed
                              ? "; choose fifo or raem with --queue"
                              : ", which a link that is not managed keeps; use run"));
    }
    set_rate(scenario.rate_at(hop, Seconds(0)));
}

Queue::Queue(Queue&& other) noexcept = default;
Queue::~Queue() = default;

void Queue::set_rate(Rate rate) {
    rate_ = rate;
    speed_ = rate.bytes_per_second() / kFrameBytes;
    if (marker_) {
        marker_->config.rate = static_cast<__u64>(std::max(rate.bytes_per_second(), 1000.0));
        const raem_config config = apply_changes(marker_->config, marker_->changes);
        marker_->params = raem_params_make(&config);
    }
}

Effect Queue::advance(double arrivals, double dense, Seconds now, Seconds step) {
    if (!constant_ && scenario_.rate_at(hop_, now + step / 2) != rate_) {
        set_rate(scenario_.rate_at(hop_, now + step / 2));
    }
    const double offered = arrivals * survival_;
    Effect effect;
    if (marker_) {
        marker_->arrive(offered, dense * survival_, backlog_, now);
        const raem_state& state = marker_->state;
        effect.marked = state.gap > 0 ? kFrameBytes / static_cast<double>(state.gap) : 0;
        effect.densely_marked = 1.0 *
                                raem_share_to_mark(&state.dense, &marker_->params,
                                                   static_cast<__u64>(backlog_ * kFrameBytes)) /
                                FX_ONE;
    }
    const double left = std::max(backlog_ + offered - speed_ * step.count(), 0.0);
    backlog_ = std::min(left, buffer_);
    dropped_ = left - backlog_;
    double admitted = offered - dropped_;
    if (const Rate police = scenario_.link(hop_).police; police > Rate{} && is_forward(hop_)) {
        admitted = std::min(admitted, police.bytes_per_second() / kFrameBytes * step.count());
    }
    // In an outage the queue waits for the link to come back, and not for ever.
    effect.delay_s = constant_
                         ? backlog_ / speed_
                         : scenario_.drain_time(hop_, now + step, backlog_ * kFrameBytes).count();
    effect.passed = arrivals > 0 ? admitted / arrivals : survival_;
    return effect;
}

}  // namespace linmimd::sim
