// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/tcp_traffic.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>
#include <sys/epoll.h>

#include <array>

#include "model/text.h"
#include "sys/netns.h"
#include "sys/sockets.h"

namespace linmimd::lab {
namespace {

sys::Fd open_end(const Network::End& end, const std::string& cc) {
    const sys::InNamespace inside(end.netns);
    sys::Fd socket = sys::open_socket(end.address.family(), SOCK_STREAM | SOCK_NONBLOCK);
    sys::set_congestion_control(socket, cc);
    sys::bind(socket, end.address);
    return socket;
}

}  // namespace

TcpTraffic::TcpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow)
    : loop_(loop),
      flow_(flow),
      listener_(open_end(network.receiver(flow), flow.receiver_cc)),
      sender_(open_end(network.sender(flow), flow.cc)) {
    sys::listen(listener_);
    if (flow.cc == LINMIMD_CC_NAME) {
        sys::set_option(sender_, LINMIMD_SOL, LINMIMD_VAL, val_to_ppm(flow.val), "LINMIMD_VAL");
    }
    // Closing then discards what is unsent, so that a flow stops when it is told to.
    sys::set_option(sender_, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
}

void TcpTraffic::start() {
    sys::connect(sender_, sys::local_address(listener_));
    loop_.watch(listener_, EPOLLIN, [this] { accept(); });
    loop_.watch(sender_, EPOLLOUT, [this] { send(); });
}

void TcpTraffic::stop() {
    if (!sender_) {
        return;
    }
    if (const std::string used = sys::congestion_control(sender_); used != flow_.cc) {
        throw std::runtime_error(
            fmt::format("flow {} fell back from {} to {}", quote(flow_.name), flow_.cc, used));
    }
    counts_ = counts();
    for (sys::Fd* socket : {&listener_, &sender_, &receiver_}) {
        loop_.forget(*socket);
        *socket = sys::Fd();
    }
}

Traffic::Counts TcpTraffic::counts() {
    if (sender_) {
        const tcp_info info = sys::tcp_statistics(sender_);
        counts_.sent_segments = info.tcpi_data_segs_out;
        counts_.retransmitted_segments = info.tcpi_total_retrans;
    }
    return counts_;
}

void TcpTraffic::accept() {
    receiver_ = sys::accept(listener_, SOCK_NONBLOCK);
    loop_.watch(receiver_, EPOLLIN, [this] { receive(); });
}

bool TcpTraffic::progressed(long result) const {
    if (const int code = errno; result < 0 && code != EAGAIN) {
        throw std::system_error(code, std::generic_category(), "flow " + quote(flow_.name));
    }
    return result > 0;
}

void TcpTraffic::send() {
    // One write at a time: the guest has one CPU, and the other flows are waiting for it.
    static const std::array<char, 65536> kData{};
    (void)progressed(::send(sender_.get(), kData.data(), kData.size(), MSG_NOSIGNAL));
}

void TcpTraffic::receive() {
    // MSG_TRUNC discards the bytes without copying them.
    const long size = recv(receiver_.get(), nullptr, 1U << 30U, MSG_TRUNC);
    if (progressed(size)) {
        counts_.received_bytes += static_cast<double>(size);
    }
}

}  // namespace linmimd::lab
