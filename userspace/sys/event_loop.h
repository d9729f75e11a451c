// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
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
    friend class Timer;
    void wait_for_descriptors();

    Fd epoll_;
    std::chrono::steady_clock::time_point origin_ = std::chrono::steady_clock::now();
    // Shared, so that a handler may forget its own descriptor.
    std::unordered_map<int, std::shared_ptr<Handler>> watchers_;
    std::multimap<Seconds, Handler> timers_;
    bool stopped_ = false;
};

// One call at a time that can be moved, and that goes away with its owner.
class Timer {
public:
    Timer(EventLoop& loop, EventLoop::Handler handler)
        : loop_(loop), handler_(std::move(handler)) {}
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;
    ~Timer() { cancel(); }

    // A time that has passed means soon, but after other descriptors and timers have had a turn.
    void set(EventLoop::Seconds time);
    void cancel();
    [[nodiscard]] bool is_set() const { return entry_.has_value(); }

private:
    EventLoop& loop_;
    EventLoop::Handler handler_;
    std::optional<decltype(EventLoop::timers_)::iterator> entry_;
};

}  // namespace linmimd::sys
