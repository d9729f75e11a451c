// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <unordered_map>

#include "sys/fd.h"

namespace linmimd::sys {

// Calls handlers when descriptors are ready and when times come, on one thread.
class EventLoop {
public:
    using Seconds = std::chrono::duration<double>;
    using Handler = std::function<void()>;

    EventLoop();

    // The time since the loop was made.
    [[nodiscard]] Seconds now() const { return std::chrono::steady_clock::now() - origin_; }

    // `events` are epoll's. Call forget() before closing the descriptor.
    void watch(const Fd& fd, std::uint32_t events, Handler handler);
    void forget(const Fd& fd);
    // Handlers for the same time run in the order in which they were added.
    void at(Seconds time, Handler handler);

    // Runs until a handler calls stop().
    void run();
    void stop() { stopped_ = true; }

private:
    void wait_for_descriptors();

    Fd epoll_;
    std::chrono::steady_clock::time_point origin_ = std::chrono::steady_clock::now();
    // Shared, so that a handler may forget its own descriptor.
    std::unordered_map<int, std::shared_ptr<Handler>> watchers_;
    std::multimap<Seconds, Handler> timers_;
    bool stopped_ = false;
};

}  // namespace linmimd::sys
