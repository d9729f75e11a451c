// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "model/scenario.h"
#include "sim/settings.h"

namespace linmimd::sim {

// What a link does to the fluid that enters it.
struct Effect {
    double passed = 1;  // shares of what arrives
    double marked = 0;
    double densely_marked = 0;
    double delay_s = 0;
};

// One direction of a link: random loss, then a tail-drop queue, perhaps with RAEM's own code.
class Queue {
public:
    // Other kinds of queue are an InputError.
    Queue(const Scenario& scenario, Hop hop, const Settings& settings, Seconds typical_round_trip);
    Queue(Queue&& other) noexcept;
    ~Queue();

    // Takes the packets that arrive in the step from `now`, of which `dense` are ECT(1).
    Effect advance(double arrivals, double dense, Seconds now, Seconds step);
    [[nodiscard]] double last_dropped() const { return dropped_; }

private:
    struct Marker;
    void set_rate(Rate rate);

    const Scenario& scenario_;
    Hop hop_;
    double survival_;
    double buffer_;
    bool constant_;
    Rate rate_;
    double speed_ = 0;  // packets a second
    double backlog_ = 0;
    double dropped_ = 0;
    std::unique_ptr<Marker> marker_;
};

}  // namespace linmimd::sim
