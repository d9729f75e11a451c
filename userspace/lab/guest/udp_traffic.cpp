// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/udp_traffic.h"

#include <sys/epoll.h>

#include "sys/sockets.h"

namespace linmimd::lab {

UdpTraffic::UdpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow)
    : loop_(loop),
      gap_(kFrameBytes / flow.udp.bytes_per_second()),
      sender_(network.sender(flow).open(SOCK_DGRAM | SOCK_NONBLOCK)),
      receiver_(network.receiver(flow).open(SOCK_DGRAM | SOCK_NONBLOCK)),
      payload_(network.scenario().ipv6 ? 1452 : 1472, '\0') {
    sys::connect(sender_, sys::local_address(receiver_));
    // A full queue must drop our packets, and not hold the socket back.
    sys::set_option(sender_, SOL_SOCKET, SO_SNDBUFFORCE, 1 << 28, "SO_SNDBUFFORCE");
    sys::set_option(receiver_, SOL_SOCKET, SO_RCVBUFFORCE, 1 << 28, "SO_RCVBUFFORCE");
    loop_.watch(receiver_, EPOLLIN, [this] {
        counts_.received_bytes +=
            static_cast<double>(std::max(0L, recv(receiver_.get(), nullptr, 0, MSG_TRUNC)));
    });
}

void UdpTraffic::start() {
    running_ = true;
    send(loop_.now());
}

void UdpTraffic::send(Seconds due) {
    if (running_) {
        sys::check(::send(sender_.get(), payload_.data(), payload_.size(), 0),
                   "cannot send cross traffic");
        loop_.at(due + gap_, [this, next = due + gap_] { send(next); });
    }
}

}  // namespace linmimd::lab
