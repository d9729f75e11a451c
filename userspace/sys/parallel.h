// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <functional>
#include <stop_token>

#include "sys/fd.h"

namespace linmimd::sys {

// The CPUs that this process may use.
unsigned cpu_count();

// One of our CPUs, which no other claim on this host holds. There may be none left.
class CpuClaim {
public:
    CpuClaim();

    // Keeps the calling thread and its children there. It is async-signal-safe.
    void move_there() const;

private:
    Fd lock_;
    int cpu_ = -1;
};

// Calls `work` for 0 to count − 1 on up to `threads` threads. The first exception asks the others
// to stop, and is rethrown once they have.
void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t, const std::stop_token&)>& work);

}  // namespace linmimd::sys
