// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/tcp_traffic.h"

#include <sys/epoll.h>

#include <cmath>

#include "sys/sockets.h"

namespace linmimd::lab {

TcpTraffic::TcpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow)
    : loop_(loop),
      flow_(flow),
      ends_(network, flow),
      listener_(ends_.open_listener()),
      sender_(ends_.open_sender()),
      unsent_(flow.size > 0 ? flow.size : HUGE_VAL) {}

void TcpTraffic::start() {
    started_ = loop_.now();
    sys::connect(sender_, sys::local_address(listener_));
    loop_.watch(listener_, EPOLLIN, [this] { accept(); });
    loop_.watch(sender_, EPOLLOUT, [this] { send(); });
}

void TcpTraffic::stop() {
    if (!sender_) {
        return;
    }
    stopped_ = loop_.now();
    ends_.add_sent(sender_, counts_);
    counts_.received_bytes += receiver_ ? ends_.drain(receiver_) : 0;
    for (sys::Fd* socket : {&listener_, &sender_, &receiver_}) {
        loop_.forget(*socket);
        *socket = sys::Fd();
    }
}

double TcpTraffic::received_bytes() {
    if (receiver_) {
        receive();
    }
    return counts_.received_bytes;
}

Traffic::Counts TcpTraffic::counts() {
    std::ignore = received_bytes();
    Counts counts = counts_;
    if (sender_) {
        ends_.add_sent(sender_, counts);
    }
    return counts;
}

std::vector<Traffic::Timed> TcpTraffic::transfers() const {
    if (flow_.size == 0) {
        return {};
    }
    return {{started_, stopped_, flow_.size, counts_.completion_s > 0}};
}

void TcpTraffic::accept() {
    receiver_ = sys::accept(listener_, SOCK_NONBLOCK);
    loop_.watch(receiver_, EPOLLIN, [this] { receive(); });
    receive();
}

void TcpTraffic::send() {
    unsent_ -= ends_.write(sender_, unsent_);
    if (unsent_ == 0) {
        loop_.forget(sender_);
    }
}

void TcpTraffic::receive() {
    counts_.received_bytes += ends_.drain(receiver_);
    const double left = flow_.size > 0 ? flow_.size - counts_.received_bytes : HUGE_VAL;
    if (left == 0) {
        counts_.completion_s = (loop_.now() - started_).count();
        stop();
    } else {
        ends_.wake_for(receiver_, left, wake_at_);
    }
}

}  // namespace linmimd::lab
