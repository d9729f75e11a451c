// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/tcp_ends.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>

#include <array>
#include <climits>
#include <cmath>

#include "lab/guest/limits.h"
#include "lab/job.h"
#include "model/text.h"
#include "sys/own_options.h"
#include "sys/sockets.h"

namespace linmimd::lab {
namespace {

// More than a flow can have out: what its path holds, several times over for those behind a loss.
int ample_window(const Scenario& scenario, const Flow& flow) {
    double buffers = 0;
    double slowest = INFINITY;
    for (const Hop hop : flow.path) {
        slowest = std::min(slowest, scenario.peak_rate(hop).bytes_per_second());
        buffers += (scenario.link(hop).buffer + scenario.link(reverse(hop)).buffer) * kFrameBytes;
    }
    const double held = slowest * scenario.round_trip_range(flow).second.count() + buffers;
    return static_cast<int>(std::min(6 * held + (1U << 20U), INT_MAX / 2.0));
}

}  // namespace

TcpEnds::TcpEnds(const Network& network, const Flow& flow)
    : network_(network),
      flow_(flow),
      chunk_(static_cast<int>(chunk_bytes(network.scenario(), flow))),
      window_(ample_window(network.scenario(), flow)),
      traffic_class_(network.classes().traffic_class(flow.val)) {}

sys::Fd TcpEnds::open(const Network::End& end, const std::string& cc) const {
    sys::Fd socket = end.open(SOCK_STREAM | SOCK_NONBLOCK);
    sys::set_congestion_control(socket, cc);
    // As large as can be from the start, so that the kernel's tuning of them plays no part.
    for (const int option : {SO_SNDBUFFORCE, SO_RCVBUFFORCE}) {
        sys::set_option(socket, SOL_SOCKET, option, INT_MAX / 2, "a socket buffer's size");
    }
    // A path may be longer than the usual 64 hops.
    if (end.address.family() == AF_INET6) {
        sys::set_option(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 255, "IPV6_UNICAST_HOPS");
        sys::set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, traffic_class_, "IPV6_TCLASS");
    } else if (traffic_class_ != 0) {
        sys::set_option(socket, IPPROTO_IP, IP_TOS, traffic_class_, "IP_TOS");
    }
    // The last part of a transfer should not wait for an ACK.
    if (flow_.size > 0 || flow_.workload) {
        sys::set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1, "TCP_NODELAY");
    }
    // Closing then discards what is unsent, so that a flow stops when it is told to.
    sys::set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
    return socket;
}

sys::Fd TcpEnds::open_sender() const {
    sys::Fd sender = open(network_.sender(flow_), flow_.cc);
    sys::set_option(sender, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 2 * chunk_, "TCP_NOTSENT_LOWAT");
    if (flow_.cc == LINMIMD_CC_NAME && flow_.job) {
        sys::set_own_option(sender, LINMIMD_JOB, network_.job_number(*flow_.job), "LINMIMD_JOB");
    }
    if (flow_.cc == LINMIMD_CC_NAME && flow_.val > 0) {
        sys::set_own_option(sender, LINMIMD_VAL, val_to_ppm(flow_.val), "LINMIMD_VAL");
    }
    if (flow_.maximum > Rate{} && !flow_.workload) {
        // The socket counts payload, and the scenario frames.
        sys::set_option(sender, SOL_SOCKET, SO_MAX_PACING_RATE,
                        static_cast<std::uint64_t>(std::ceil(flow_.maximum.bytes_per_second() *
                                                             kPayloadBytes / kFrameBytes)),
                        "SO_MAX_PACING_RATE");
    }
    return sender;
}

sys::Fd TcpEnds::open_listener() const {
    sys::Fd listener = open(network_.receiver(flow_), flow_.receiver_cc);
    sys::listen(listener);
    return listener;
}

double TcpEnds::passed(long result) const {
    if (const int code = errno; result < 0 && code != EAGAIN) {
        throw std::system_error(code, std::generic_category(), "flow " + quote(flow_.name));
    }
    return static_cast<double>(std::max(result, 0L));
}

double TcpEnds::write(const sys::Fd& socket, double most) const {
    static std::array<char, kLargestChunk> zeroes;
    const auto size = static_cast<std::size_t>(std::min<double>(chunk_, most));
    const double written = passed(::send(socket.get(), zeroes.data(), size, MSG_NOSIGNAL));
    // The socket had room, so the kernel has none. To try again would be to spin.
    if (written == 0) {
        throw std::runtime_error(std::string(kOutOfMemory));
    }
    return written;
}

double TcpEnds::drain(const sys::Fd& socket) const {
    // MSG_TRUNC discards the bytes without copying them.
    const double bytes = passed(recv(socket.get(), nullptr, INT_MAX, MSG_TRUNC));
    // Linux acknowledges every packet for as long as its window grows. It forgets a limit on that
    // when it has measured the first packets.
    if (bytes > kPayloadBytes && network_.scenario().delayed_acks) {
        sys::set_option(socket, IPPROTO_TCP, TCP_WINDOW_CLAMP, window_, "TCP_WINDOW_CLAMP");
    }
    return bytes;
}

void TcpEnds::wake_for(const sys::Fd& socket, double left, int& wanted_before) const {
    const int wanted = static_cast<int>(std::min<double>(chunk_, left));
    if (std::exchange(wanted_before, wanted) != wanted) {
        sys::set_option(socket, SOL_SOCKET, SO_RCVLOWAT, wanted, "SO_RCVLOWAT");
    }
}

void TcpEnds::add_sent(const sys::Fd& sender, Traffic::Counts& counts) const {
    if (const std::string used = sys::congestion_control(sender); used != flow_.cc) {
        throw std::runtime_error(
            fmt::format("flow {} fell back from {} to {}", quote(flow_.name), flow_.cc, used));
    }
    const tcp_info info = sys::tcp_statistics(sender);
    counts.sent_segments += info.tcpi_data_segs_out;
    counts.retransmitted_segments += info.tcpi_total_retrans;
    counts.buffer_limited +=
        std::chrono::microseconds(info.tcpi_rwnd_limited + info.tcpi_sndbuf_limited);
}

}  // namespace linmimd::lab
