// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/controller.h"

#include <algorithm>

namespace linmimd::probe {
namespace {

constexpr Seconds kControlTick{0.2};

}  // namespace

Controller::Controller(sys::EventLoop& loop, udp::Keys keys, const std::vector<PathSpec>& paths,
                       Limits limits, std::size_t mtu)
    : loop_(loop),
      keys_(std::move(keys)),
      paths_(paths),
      tried_(paths.size()),
      mtu_(static_cast<std::uint16_t>(mtu)),
      survey_(limits, paths.size()),
      start_(loop.now()) {
    for (std::uint32_t i = 0; i < paths.size(); ++i) {
        const PathSpec& path = paths[i];
        readings_.push_back(
            {.name = path.src + " to " + path.dst, .val = path.val, .error = path.error});
        top_val_ = std::max(top_val_, path.val);
        if (path.error.empty()) {
            hosts_[{path.source, path.destination.empty()}].paths.push_back(i);
        }
    }
    for (auto& [name, host] : hosts_) {
        name.first.empty() ? static_cast<void>(host.local.emplace(loop, keys_.front()))
                           : call(host);
    }
}

void Controller::call(Host& host) {
    const PathSpec& path = paths_[host.paths.front()];
    const sys::Address& address = path.source[host.address];
    host.remote.reset();
    host.receiver.reset();
    if (path.destination.empty()) {
        host.receiver.emplace(loop_, keys_,
                              host.port.emplace(loop_, udp::Socket::client(address.family())));
    }
    const auto opened = [this, &host] { give_orders(host, survey_.mode()); };
    const auto received = [this, &host](Type type, udp::Bytes body) {
        if (const auto status = type == kStatus ? decode_marked<Status>(body) : std::nullopt) {
            take(host, *status);
        }
    };
    host.remote.emplace(loop_, keys_.front(),
                        Client::Call{{address}, host.port ? &*host.port : nullptr},
                        Client::Handlers{opened, received});
}

void Controller::hear_failure(Host& host, Failure failure) {
    if ((failure == Failure::kNoAnswer || failure == Failure::kSystem) &&
        host.address + 1 < paths_[host.paths.front()].source.size() &&
        readings_[host.paths.front()].counts.seconds == 0) {
        ++host.address;
        return call(host);
    }
    for (const std::uint32_t id : host.paths) {
        if (readings_[id].error.empty()) {
            readings_[id].error = paths_[id].src + " " + describe(failure, host.remote->error());
        }
    }
}

Endpoint Controller::destination_of(std::uint32_t path, const Host& host) const {
    if (paths_[path].destination.empty()) {
        return {};
    }
    Endpoint to = Endpoint::of(paths_[path].destination[tried_[path]]);
    if (host.remote && (to.zone == 0 || !paths_[path].zone.empty()) && to.resolved().needs_zone()) {
        to.zone = Endpoint::zone_named(paths_[path].zone);
    }
    return to;
}

void Controller::give_orders(Host& host, Mode mode) {
    if (host.remote && host.remote->failure() != Failure::kNone) {
        return hear_failure(host, host.remote->failure());
    }
    if (host.remote && !host.remote->is_open()) {
        return;
    }
    Order order{mode, mtu_};
    for (const std::uint32_t id : host.paths) {
        // Only the ratios of values matter, and high bids are the quickest to measure.
        order.lines.push_back(
            {id, destination_of(id, host), val_to_ppm(paths_[id].val / top_val_),
             static_cast<std::uint64_t>(std::clamp(survey_.cap(id).bits_per_second, 1.0, 1e15))});
        if (order.lines.size() < Order::kMostLines && id != host.paths.back()) {
            continue;
        }
        if (host.local) {
            take(host, host.local->obey(order));
        } else {
            std::array<std::uint8_t, udp::kLargestControlBytes> body;
            host.remote->send(kOrder, udp::encode(order, body));
        }
        order.lines.clear();
    }
}

void Controller::take(const Host& host, const Status& status) {
    for (const Status::Line& line : status.lines) {
        if (!std::ranges::binary_search(host.paths, line.path)) {
            continue;
        }
        Reading& reading = readings_[line.path];
        reading.frame_bytes = line.frame_bytes;
        if (line.counts().seconds >= reading.counts.seconds) {
            reading.counts = line.counts();
        }
        if (line.failure != Failure::kNone && reading.error.empty()) {
            if (line.time_us == 0 && tried_[line.path] + 1 < paths_[line.path].destination.size()) {
                ++tried_[line.path];
                continue;
            }
            reading.error = paths_[line.path].dst + " " + describe(line.failure, line.error);
        }
    }
}

void Controller::tick(const Progress& progress) {
    finding_ = survey_.observe(loop_.now() - start_, readings_);
    if (finding_.stop != Stop::kNotYet) {
        loop_.stop();
        return;
    }
    progress(finding_, survey_.phase_name());
    for (auto& [address, host] : hosts_) {
        give_orders(host, survey_.mode());
    }
}

Finding Controller::run(const Progress& progress) {
    sys::Timer timer(loop_, [&] {
        timer.set(loop_.now() + kControlTick);
        tick(progress);
    });
    timer.set(loop_.now());
    loop_.run();
    if (finding_.stop == Stop::kNotYet) {
        finding_.stop = Stop::kInterrupted;
    }
    // A source that misses this stops anyway, when it hears no more.
    for (auto& [address, host] : hosts_) {
        if (std::ranges::any_of(host.paths,
                                [&](std::uint32_t id) { return readings_[id].error.empty(); })) {
            give_orders(host, Mode::kStop);
        }
    }
    for (std::size_t i = 0; i < paths_.size(); ++i) {
        if (readings_[i].error.empty() && readings_[i].counts.seconds == 0) {
            readings_[i].error = readings_[i].name + " had not begun when the test ended";
        }
    }
    return finding_;
}

}  // namespace linmimd::probe
