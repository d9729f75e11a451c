// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/tcp_traffic.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>
#include <sys/epoll.h>

#include <array>
#include <climits>
#include <cmath>

#include "lab/guest/limits.h"
#include "lab/job.h"
#include "model/text.h"
#include "sys/sockets.h"

namespace linmimd::lab {
namespace {

sys::Fd open_end(const Network::End& end, const std::string& cc) {
    sys::Fd socket = end.open(SOCK_STREAM | SOCK_NONBLOCK);
    sys::set_congestion_control(socket, cc);
    // As large as can be from the start, so that the kernel's tuning of them plays no part.
    for (const int option : {SO_SNDBUFFORCE, SO_RCVBUFFORCE}) {
        sys::set_option(socket, SOL_SOCKET, option, INT_MAX / 2, "a socket buffer's size");
    }
    // A path may be longer than the usual 64 hops.
    if (end.address.family() == AF_INET6) {
        sys::set_option(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 255, "IPV6_UNICAST_HOPS");
    }
    return socket;
}

}  // namespace

TcpTraffic::TcpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow)
    : loop_(loop),
      flow_(flow),
      listener_(open_end(network.receiver(flow), flow.receiver_cc)),
      sender_(open_end(network.sender(flow), flow.cc)),
      unsent_(flow.size > 0 ? flow.size : HUGE_VAL),
      chunk_(static_cast<int>(chunk_bytes(network.scenario(), flow))) {
    sys::listen(listener_);
    sys::set_option(sender_, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 2 * chunk_, "TCP_NOTSENT_LOWAT");
    if (flow.cc == LINMIMD_CC_NAME) {
        sys::set_option(sender_, LINMIMD_SOL, LINMIMD_VAL, val_to_ppm(flow.val), "LINMIMD_VAL");
    }
    if (flow.maximum > Rate{}) {
        // The socket counts payload, and the scenario frames.
        sys::set_option(sender_, SOL_SOCKET, SO_MAX_PACING_RATE,
                        static_cast<std::uint64_t>(std::ceil(flow.maximum.bytes_per_second() *
                                                             kPayloadBytes / kFrameBytes)),
                        "SO_MAX_PACING_RATE");
    }
    // The last part of a transfer should not wait for an ACK.
    sys::set_option(sender_, IPPROTO_TCP, TCP_NODELAY, flow.size > 0 ? 1 : 0, "TCP_NODELAY");
    // Closing then discards what is unsent, so that a flow stops when it is told to.
    sys::set_option(sender_, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
}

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
    if (const std::string used = sys::congestion_control(sender_); used != flow_.cc) {
        throw std::runtime_error(
            fmt::format("flow {} fell back from {} to {}", quote(flow_.name), flow_.cc, used));
    }
    read_sender();
    if (receiver_) {
        drain();
    }
    for (sys::Fd* socket : {&listener_, &sender_, &receiver_}) {
        loop_.forget(*socket);
        *socket = sys::Fd();
    }
}

void TcpTraffic::read_sender() {
    const tcp_info info = sys::tcp_statistics(sender_);
    counts_.sent_segments = info.tcpi_data_segs_out;
    counts_.retransmitted_segments = info.tcpi_total_retrans;
    counts_.buffer_limited =
        std::chrono::microseconds(info.tcpi_rwnd_limited + info.tcpi_sndbuf_limited);
}

Traffic::Counts TcpTraffic::counts() {
    if (sender_) {
        read_sender();
    }
    if (receiver_) {
        receive();
    }
    return counts_;
}

void TcpTraffic::accept() {
    receiver_ = sys::accept(listener_, SOCK_NONBLOCK);
    loop_.watch(receiver_, EPOLLIN, [this] { receive(); });
    receive();
}

bool TcpTraffic::progressed(long result) const {
    if (const int code = errno; result < 0 && code != EAGAIN) {
        throw std::system_error(code, std::generic_category(), "flow " + quote(flow_.name));
    }
    return result > 0;
}

void TcpTraffic::send() {
    // One write at a time: the guest has one CPU, and the other flows are waiting for it.
    static std::array<char, kLargestChunk> zeroes;
    const auto most = static_cast<std::size_t>(std::min<double>(chunk_, unsent_));
    const long size = ::send(sender_.get(), zeroes.data(), most, MSG_NOSIGNAL);
    // The socket had room, so the kernel has none. To try again would be to spin, for ever in UML.
    if (!progressed(size)) {
        throw std::runtime_error(std::string(kOutOfMemory));
    }
    unsent_ -= static_cast<double>(size);
    if (unsent_ == 0) {
        loop_.forget(sender_);
    }
}

void TcpTraffic::drain() {
    // MSG_TRUNC discards the bytes without copying them.
    const long size = recv(receiver_.get(), nullptr, INT_MAX, MSG_TRUNC);
    if (progressed(size)) {
        counts_.received_bytes += static_cast<double>(size);
    }
}

void TcpTraffic::receive() {
    drain();
    const double left = flow_.size > 0 ? flow_.size - counts_.received_bytes : HUGE_VAL;
    if (left == 0) {
        counts_.completion_s = (loop_.now() - started_).count();
        stop();
    } else if (const int wanted = static_cast<int>(std::min<double>(chunk_, left));
               wanted != wake_at_) {
        wake_at_ = wanted;
        sys::set_option(receiver_, SOL_SOCKET, SO_RCVLOWAT, wake_at_, "SO_RCVLOWAT");
    }
}

}  // namespace linmimd::lab
