// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/units.h"

namespace linmimd::lab {

// One flow's traffic, from its sending application to its receiving one.
class Traffic {
public:
    // Totals since the start.
    struct Counts {
        double received_bytes = 0;
        double completion_s = 0;
        double sent_segments = 0;
        double retransmitted_segments = 0;
        Seconds buffer_limited{};  // by the socket buffer of either end
    };

    // A transfer, by the event loop's clock. One that has not finished ends when it was last seen.
    struct Timed {
        Seconds start{};
        Seconds end{};
        double bytes = 0;
        bool finished = false;
    };

    virtual ~Traffic() = default;

    virtual void start() = 0;
    virtual void stop() = 0;
    [[nodiscard]] virtual Counts counts() = 0;
    // That one count alone, which costs less.
    [[nodiscard]] virtual double received_bytes() { return counts().received_bytes; }
    [[nodiscard]] virtual std::vector<Timed> transfers() const { return {}; }
};

}  // namespace linmimd::lab
