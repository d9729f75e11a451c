// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/port.h"

#include <sys/epoll.h>

namespace linmimd::probe {

Port::Port(sys::EventLoop& loop, udp::Socket socket) : loop_(loop), socket_(std::move(socket)) {
    loop_.watch(socket_.fd(), EPOLLIN, [this] {
        read_at_ = loop_.now();
        socket_.receive([this](udp::Buffer packet, const udp::Route& route) {
            const auto header = udp::read_header(udp::Protocol::kProbe, packet);
            if (!header) {
                return;
            }
            if (const auto caller = callers_.find(header->session); caller != callers_.end()) {
                caller->second(*header, packet, route);
            } else if (server_) {
                server_(*header, packet, route);
            }
        });
    });
}

Port::~Port() {
    loop_.forget(socket_.fd());
}

}  // namespace linmimd::probe
