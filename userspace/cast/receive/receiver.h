// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <deque>

#include "cast/receive/reception.h"

namespace linmimd::cast {

struct ReceiveOptions {
    sys::Address listen;
    unsigned device = 0;
    Destination destination;
    Seconds timeout{10};
    std::uint16_t feedback_port = 0;  // for a group; 0: any
};

// Waits for senders, and takes their transfers one at a time.
class Receiver {
public:
    struct Events {
        std::function<void(const Reception&)> progress;
        std::function<void(const Reception&)> ended;
        std::function<void(const std::string&)> warning;
    };

    Receiver(sys::EventLoop& loop, udp::Keys keys, ReceiveOptions options, Events events);
    Receiver(const Receiver&) = delete;
    Receiver& operator=(const Receiver&) = delete;
    ~Receiver();

    // Ends the transfer under way, if there is one.
    void interrupt();

private:
    void watch(const udp::Socket& socket);
    void receive(const udp::Socket& socket, udp::Buffer packet, const udp::Route& route,
                 Seconds now);
    void answer(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
                const udp::Route& route, Seconds now);
    void refuse(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
                const udp::Route& route, Seconds now);
    void hear_probe(const udp::Header& header, udp::Buffer packet);
    void hear_verdict(const udp::Header& header, udp::Buffer packet);
    void reject(Bond& bond);
    void step();

    sys::EventLoop& loop_;
    udp::Keys keys_;
    ReceiveOptions options_;
    Events events_;
    std::list<udp::Socket> sockets_;
    // Several receivers on a host may share a group's port, so each speaks from one of its own.
    std::optional<udp::Socket> own_port_;
    // Those that it has answered. A recorded announcement gets no further than this.
    std::deque<Bond> suitors_;
    std::uint64_t last_session_ = 0;
    std::optional<Reception> reception_;
    sys::Timer timer_;
    Seconds refused_at_{-100};
    Seconds warned_at_{-100};
};

}  // namespace linmimd::cast
