// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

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

    virtual ~Traffic() = default;

    virtual void start() = 0;
    virtual void stop() = 0;
    [[nodiscard]] virtual Counts counts() = 0;
};

}  // namespace linmimd::lab
