// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/queues.h"

#include <fmt/core.h>

#include <algorithm>

namespace linmimd::lab {

std::string HopQueues::shaper(Rate rate) const {
    // The smallest bucket that loses no capacity to the timer's lateness.
    const double burst = kFrameBytes + std::max(200.0, rate.bytes_per_second() * 200e-6);
    // A change of tbf hands its limit to a FIFO child as it is, so the limit is in packets.
    return fmt::format("dev {} parent 1:1 handle 2: tbf rate {:.0f}bit burst {:.0f} limit {}\n",
                       device_, rate.bits_per_second, burst, link_.buffer);
}

std::string HopQueues::add() const {
    const double delay_us = std::max(1.0, link_.delay.count() * 1e6);
    const double loss = is_forward(hop_) ? link_.loss : 0;
    return fmt::format(
               "qdisc add dev {} root handle 1: netem limit 1000000000 delay {:.0f}us loss "
               "{:.7f}%\n",
               device_, delay_us, 100 * loss) +
           "qdisc add " + shaper(scenario_.rate_at(hop_, Seconds(0))) +
           fmt::format("qdisc add dev {} parent 2:1 handle 3: pfifo limit {}\n", device_,
                       link_.buffer);
}

std::string HopQueues::change(Rate rate) const {
    return "qdisc change " + shaper(rate);
}

}  // namespace linmimd::lab
