// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/workload_traffic.h"

#include <sys/epoll.h>

#include <cmath>

#include "model/draw.h"
#include "sys/sockets.h"

namespace linmimd::lab {

WorkloadTraffic::WorkloadTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow,
                                 std::uint64_t seed)
    : loop_(loop),
      workload_(flow.workload.value()),
      ends_(network, flow),
      listener_(ends_.open_listener()),
      server_(sys::local_address(listener_)),
      arrivals_per_second_(network.scenario().transfers_per_second(flow)),
      random_(seed),
      next_(loop, [this] { workload_.arrives() ? arrive() : ask(); }) {}

void WorkloadTraffic::start() {
    loop_.watch(listener_, EPOLLIN, [this] { accept(); });
    if (workload_.arrives()) {
        next_arrival_ = loop_.now();
        return await_arrival();
    }
    for (; awaited_ < workload_.connections; ++awaited_) {
        await_request(connect());
    }
}

WorkloadTraffic::Connection& WorkloadTraffic::connect() {
    sys::Fd sender = ends_.open_sender();
    sys::connect(sender, server_);
    const std::uint16_t port = sys::local_address(sender).port();
    return connections_[port] = {std::move(sender)};
}

void WorkloadTraffic::accept() {
    sockaddr_in6 peer{};
    socklen_t size = sizeof(peer);
    sys::Fd receiver(sys::check(
        accept4(listener_.get(), reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK),
        "accept"));
    const std::uint16_t port = ntohs(peer.sin6_port);
    Connection& connection = connections_.at(port);
    connection.receiver = std::move(receiver);
    loop_.watch(connection.receiver, EPOLLIN, [this, port] { receive(port); });
    if (workload_.arrives()) {
        receive(port);
    } else if (--awaited_ == 0 && !stopped_) {
        ask();
    }
}

void WorkloadTraffic::await_arrival() {
    next_arrival_ += Seconds(-std::log1p(-draw_fraction(random_)) / arrivals_per_second_);
    next_.set(next_arrival_);
}

void WorkloadTraffic::arrive() {
    const double bytes = workload_.sizes.at(draw_fraction(random_));
    transfers_.push_back({.start = loop_.now(), .bytes = bytes});
    Connection& connection = connect();
    connection.unsent = connection.unreceived = bytes;
    connection.transfer = transfers_.size() - 1;
    loop_.watch(connection.sender, EPOLLOUT, [this, &connection] { send(connection); });
    await_arrival();
}

void WorkloadTraffic::ask() {
    constexpr double kRequestBytes = 100;
    transfers_.push_back({.start = loop_.now()});
    for (auto& [port, connection] : connections_) {
        connection.unsent = connection.unreceived = workload_.sizes.at(draw_fraction(random_));
        transfers_.back().bytes += connection.unsent;
        ends_.wake_for(connection.receiver, connection.unreceived, connection.wake_at);
        std::ignore = ends_.write(connection.receiver, kRequestBytes);
    }
    awaited_ = connections_.size();
}

void WorkloadTraffic::await_request(Connection& connection) {
    loop_.watch(connection.sender, EPOLLIN, [this, &connection] {
        if (ends_.drain(connection.sender) > 0) {
            loop_.forget(connection.sender);
            loop_.watch(connection.sender, EPOLLOUT, [this, &connection] { send(connection); });
        }
    });
}

void WorkloadTraffic::send(Connection& connection) {
    connection.unsent -= ends_.write(connection.sender, connection.unsent);
    if (connection.unsent == 0) {
        loop_.forget(connection.sender);
        if (!workload_.arrives()) {
            await_request(connection);
        }
    }
}

void WorkloadTraffic::receive(std::uint16_t port) {
    Connection& connection = connections_.at(port);
    const double bytes = ends_.drain(connection.receiver);
    counts_.received_bytes += bytes;
    connection.unreceived -= bytes;
    if (connection.unreceived > 0) {
        ends_.wake_for(connection.receiver, connection.unreceived, connection.wake_at);
    } else if (bytes > 0) {
        finish(port);
    }
}

void WorkloadTraffic::finish(std::uint16_t port) {
    Connection& connection = connections_.at(port);
    if (!workload_.arrives() && --awaited_ > 0) {
        return;
    }
    Timed& transfer = workload_.arrives() ? transfers_[connection.transfer] : transfers_.back();
    transfer.end = loop_.now();
    transfer.finished = true;
    if (workload_.arrives()) {
        ends_.add_sent(connection.sender, counts_);
        loop_.forget(connection.receiver);
        connections_.erase(port);
    } else if (!stopped_) {
        next_.set(loop_.now() + workload_.pause);
    }
}

double WorkloadTraffic::received_bytes() {
    for (auto next = connections_.begin(); next != connections_.end();) {
        // Receiving may end it.
        if (const auto& [port, connection] = *next++; connection.receiver) {
            receive(port);
        }
    }
    return counts_.received_bytes;
}

Traffic::Counts WorkloadTraffic::counts() {
    std::ignore = received_bytes();
    Counts counts = counts_;
    for (const auto& [port, connection] : connections_) {
        ends_.add_sent(connection.sender, counts);
    }
    // Each new connection meets the receiver's first window, on any host.
    counts.buffer_limited = {};
    return counts;
}

std::vector<Traffic::Timed> WorkloadTraffic::transfers() const {
    std::vector<Timed> all = transfers_;
    for (Timed& transfer : all) {
        transfer.end = transfer.finished ? transfer.end : loop_.now();
    }
    return all;
}

}  // namespace linmimd::lab
