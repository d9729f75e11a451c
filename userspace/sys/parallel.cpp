// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

namespace linmimd::sys {

unsigned cpu_count() {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t, const std::stop_token&)>& work) {
    std::atomic<std::size_t> next = 0;
    std::stop_source stop;
    std::exception_ptr failure;
    const auto take_work = [&] {
        try {
            for (std::size_t i = next++; i < count && !stop.stop_requested(); i = next++) {
                work(i, stop.get_token());
            }
        } catch (...) {
            if (stop.request_stop()) {
                failure = std::current_exception();
            }
        }
    };
    std::vector<std::jthread> workers;
    while (workers.size() < std::min<std::size_t>(threads, count)) {
        workers.emplace_back(take_work);
    }
    workers.clear();
    if (failure) {
        std::rethrow_exception(failure);
    }
}

}  // namespace linmimd::sys
