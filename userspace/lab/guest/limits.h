// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "lab/guest/network.h"

// Whatever of the lab's own could hold a flow back. Each check throws an error that names it, so
// that no figure is reported that the network alone did not cause.
namespace linmimd::lab {

constexpr std::string_view kOutOfMemory = "the guest ran short of memory; raise --memory";

// The time for which the guest's CPU has worked, to within 10 ms. QEMU's clock counts one
// instruction each nanosecond.
Seconds busy_time();

class CpuWatch {
public:
    // Long enough for that rounding to be small.
    static constexpr Seconds kPeriod{0.25};

    // Judges the time since the last call. `now` is the time in the scenario.
    void check(Seconds now);

private:
    Seconds checked_{};
    Seconds busy_ = busy_time();
};

// Lifts the kernel's bounds on queues and memory that are no part of the scenario.
void lift_kernel_limits();

// Packets that were dropped anywhere but at a link.
void check_no_stray_drops(const Network& network);

}  // namespace linmimd::lab
