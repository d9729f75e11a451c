// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <random>

#include "lab/guest/tcp_ends.h"
#include "sys/event_loop.h"

namespace linmimd::lab {

// Many transfers: each on a new connection as they arrive at random, or else in rounds of requests
// and replies on standing connections. Sizes and arrivals follow from the seed alone, so every
// algorithm gets the same work.
class WorkloadTraffic : public Traffic {
public:
    WorkloadTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow,
                    std::uint64_t seed);

    void start() override;
    // Nothing more begins, and what has begun goes on.
    void stop() override {
        next_.cancel();
        stopped_ = true;
    }
    [[nodiscard]] double received_bytes() override;
    [[nodiscard]] Counts counts() override;
    [[nodiscard]] std::vector<Timed> transfers() const override;

private:
    struct Connection {
        sys::Fd sender;
        sys::Fd receiver{};
        double unsent = 0;
        double unreceived = 0;
        int wake_at = 1;
        std::size_t transfer = 0;
    };

    Connection& connect();
    void accept();
    void await_arrival();
    void arrive();
    void ask();
    void await_request(Connection& connection);
    void send(Connection& connection);
    void receive(std::uint16_t port);
    void finish(std::uint16_t port);

    sys::EventLoop& loop_;
    const Workload& workload_;
    TcpEnds ends_;
    sys::Fd listener_;
    sys::Address server_;
    double arrivals_per_second_;
    std::mt19937_64 random_;
    sys::Timer next_;
    Seconds next_arrival_{};
    bool stopped_ = false;
    std::map<std::uint16_t, Connection> connections_;  // by the sender's port
    std::size_t awaited_ = 0;                          // standing connections, or their replies
    std::vector<Timed> transfers_;
    Counts counts_;  // what was sent is added as each connection ends
};

}  // namespace linmimd::lab
