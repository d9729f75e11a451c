// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/event_loop.h"

#include <poll.h>
#include <sys/epoll.h>

#include <algorithm>
#include <array>

#include "sys/error.h"

namespace linmimd::sys {

EventLoop::EventLoop() : epoll_(check(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")) {}

void EventLoop::watch(const Fd& fd, std::uint32_t events, Handler handler) {
    epoll_event event{.events = events, .data = {.fd = fd.get()}};
    check(epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd.get(), &event), "epoll_ctl");
    watchers_[fd.get()] = std::make_shared<Handler>(std::move(handler));
}

void EventLoop::forget(const Fd& fd) {
    if (watchers_.erase(fd.get()) > 0) {
        check(epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd.get(), nullptr), "epoll_ctl");
    }
}

void EventLoop::at(Seconds time, Handler handler) {
    timers_.emplace(time, std::move(handler));
}

void EventLoop::run() {
    for (stopped_ = false; !stopped_;) {
        wait_for_descriptors();
        const Seconds time = now();
        while (!stopped_ && !timers_.empty() && timers_.begin()->first <= time) {
            timers_.extract(timers_.begin()).mapped()();
        }
    }
}

void EventLoop::wait_for_descriptors() {
    const Seconds wait = timers_.empty() ? Seconds(3600) : timers_.begin()->first - now();
    const auto ns = std::chrono::ceil<std::chrono::nanoseconds>(std::max(wait, Seconds(0))).count();
    const timespec timeout{.tv_sec = ns / std::nano::den, .tv_nsec = ns % std::nano::den};
    std::array<epoll_event, 64> ready;
    int count = epoll_pwait2(epoll_.get(), ready.data(), ready.size(), &timeout, nullptr);
    // Before Linux 5.11, and under some seccomp filters.
    if (count < 0 && (errno == ENOSYS || errno == EPERM)) {
        pollfd self{epoll_.get(), POLLIN, 0};
        ppoll(&self, 1, &timeout, nullptr);
        count = epoll_wait(epoll_.get(), ready.data(), ready.size(), 0);
    }
    if (count < 0 && errno != EINTR) {
        throw_errno("epoll_pwait2");
    }
    for (int i = 0; i < count && !stopped_; ++i) {
        if (const auto found = watchers_.find(ready[i].data.fd); found != watchers_.end()) {
            const auto handler = found->second;
            (*handler)();
        }
    }
}

void Timer::set(EventLoop::Seconds time) {
    cancel();
    entry_ = loop_.timers_.emplace(std::max(time, loop_.now()), [this] {
        entry_.reset();
        handler_();
    });
}

void Timer::cancel() {
    if (entry_) {
        loop_.timers_.erase(*entry_);
        entry_.reset();
    }
}

}  // namespace linmimd::sys
