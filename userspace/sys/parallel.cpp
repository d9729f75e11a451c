// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/parallel.h"

#include <sched.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

namespace linmimd::sys {

unsigned cpu_count() {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

// The lock is a name in the abstract namespace, which needs no file and goes with its holder.
CpuClaim::CpuClaim() : lock_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof(allowed), &allowed);
    for (int cpu = 0; cpu < CPU_SETSIZE && cpu_ < 0; ++cpu) {
        sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
        ("linmimd-cpu-" + std::to_string(cpu)).copy(&name.sun_path[1], sizeof(name.sun_path) - 1);
        if (CPU_ISSET(cpu, &allowed) &&
            bind(lock_.get(), reinterpret_cast<sockaddr*>(&name), sizeof(name)) == 0) {
            cpu_ = cpu;
        }
    }
}

void CpuClaim::move_there() const {
    if (cpu_ >= 0) {
        cpu_set_t one{};
        CPU_SET(cpu_, &one);
        sched_setaffinity(0, sizeof(one), &one);
    }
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
