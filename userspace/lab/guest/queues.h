// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <string>

#include "lab/engine.h"
#include "model/scenario.h"

namespace linmimd::lab {

// The queues of one hop. Its qdiscs nest:
//
//   netem 1:  random loss, then the delay and the jitter
//     tbf 2:  the rate
//       3:    the queue under test
//
// With the delay first, netem also hides the queue from a sender on the same node, which would
// otherwise feel back-pressure and drops that no router could give it. A link that is the
// sender's own has no netem on the way out, and all of its delay and jitter on the way back.
class HopQueues {
public:
    static constexpr std::uint32_t kShaperHandle = 2U << 16U;
    static constexpr std::uint32_t kQueueHandle = 3U << 16U;

    HopQueues(const Scenario& scenario, Hop hop, std::string device, Engine engine, int classes)
        : scenario_(scenario),
          link_(scenario.link(hop)),
          hop_(hop),
          device_(std::move(device)),
          engine_(engine),
          classes_(classes) {}

    // Commands for a batch of tc.
    [[nodiscard]] std::string add() const;
    [[nodiscard]] std::string change_delay(Seconds delay) const;

    // These act at once, and so must be called in the hop's namespace.
    void add_classifier() const;
    void change(Rate rate) const;

private:
    [[nodiscard]] bool is_own() const { return link_.own && is_forward(hop_); }
    [[nodiscard]] std::string netem(Seconds delay) const;
    [[nodiscard]] std::string shaper(Rate rate) const;
    [[nodiscard]] std::string queue(Rate rate) const;
    [[nodiscard]] std::string switch_options() const;
    [[nodiscard]] std::string priority_bands() const;
    // The mean over the flows that cross the link.
    [[nodiscard]] Seconds typical_round_trip() const;

    const Scenario& scenario_;
    const Link& link_;
    Hop hop_;
    std::string device_;
    Engine engine_;
    int classes_;  // of priority
};

// The tc commands that police and reorder what a link delivers to `device`. Reordering goes through
// the ifb named DEVICE-in, since on the hop itself netem would send packets round the shaper.
std::string arrival_commands(const Link& link, const std::string& device);

}  // namespace linmimd::lab
