// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <unordered_map>

#include "probe/wire.h"
#include "sys/event_loop.h"
#include "udp/socket.h"

namespace linmimd::probe {

// A socket, which a server and any number of callers may share. A NAT lets packets in only from
// the very port that was called, so a path towards a controller must use that at both ends.
class Port {
public:
    using Handler = std::function<void(const udp::Header&, udp::Buffer, const udp::Route&)>;

    Port(sys::EventLoop& loop, udp::Socket socket);
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;
    ~Port();

    [[nodiscard]] udp::Socket& socket() { return socket_; }
    // When the packets that are being handled were read.
    [[nodiscard]] Seconds read_at() const { return read_at_; }

    // A server's answers in this session go to the caller. All else goes to the server.
    void add_caller(std::uint64_t session, Handler handler) {
        callers_[session] = std::move(handler);
    }
    void remove_caller(std::uint64_t session) { callers_.erase(session); }
    void set_server(Handler handler) { server_ = std::move(handler); }

private:
    sys::EventLoop& loop_;
    udp::Socket socket_;
    Seconds read_at_{};
    std::unordered_map<std::uint64_t, Handler> callers_;
    Handler server_;
};

}  // namespace linmimd::probe
