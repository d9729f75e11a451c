// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/shape_traffic.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/udp.h>
#include <poll.h>

#include <array>
#include <cmath>
#include <cstring>
#include <thread>

#include "sys/netns.h"

namespace linmimd::test {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kBufferBytes = 4 << 20;

// Its period is prime, so that a segment in another's place does not match.
std::string payload(int size) {
    std::string bytes(size, '\0');
    for (int i = 0; i < size; ++i) {
        bytes[i] = static_cast<char>(i % 251);
    }
    return bytes;
}

sys::Fd roomy(sys::Fd socket) {
    sys::set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, kBufferBytes, "SO_RCVBUFFORCE");
    sys::set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, kBufferBytes, "SO_SNDBUFFORCE");
    return socket;
}

sys::Fd tap(const char* netns, const char* device, bool outgoing) {
    const sys::InNamespace inside(netns);
    sys::Fd socket = roomy(packet_socket(device, ETH_P_ALL));
    sys::set_option(socket, SOL_PACKET, PACKET_IGNORE_OUTGOING, outgoing ? 0 : 1, "direction");
    return socket;
}

// A handshake cannot offer more than 64 KiB, and TCP builds no packet of over half a window.
void widen_window(const sys::Fd& socket) {
    sys::set_option(socket, IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_ON, "TCP_REPAIR");
    auto window =
        sys::get_option<tcp_repair_window>(socket, IPPROTO_TCP, TCP_REPAIR_WINDOW, "window");
    window.snd_wnd = window.max_window = kBufferBytes;
    sys::set_option(socket, IPPROTO_TCP, TCP_REPAIR_WINDOW, window, "window");
    sys::set_option(socket, IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_OFF_NO_WP, "TCP_REPAIR");
}

// A TCP frame for no host, behind a struct virtio_net_hdr, whose header C++ cannot include.
std::string virtio_frame(const Shape& shape, Ecn ecn) {
    constexpr int kTcpHeader = 20;
    const bool is_gso = shape.source == Source::kUncountedGso;
    const bool is_ipv4 = shape.family == AF_INET;
    const int ip_header = is_ipv4 ? 20 : 40;
    struct {
        std::uint8_t needs_checksum, gso_type;
        std::uint16_t linear_bytes, gso_size, checksum_start, checksum_offset;
    } virtio{0, 0, ETH_HLEN, 0, 0, 0};
    if (is_gso) {
        virtio.needs_checksum = 1;
        virtio.gso_type = is_ipv4 ? 1 : 4;
        virtio.gso_size = shape.size;
        virtio.checksum_start = ETH_HLEN + ip_header;
        virtio.checksum_offset = 16;
    }
    const int size = ip_header + kTcpHeader + (is_gso ? shape.batch_bytes() : shape.size);
    std::string packet = ip_packet(shape.family, ecn, size, IPPROTO_TCP);
    packet[ip_header + 12] = kTcpHeader / 4 << 4;
    return std::string(reinterpret_cast<const char*>(&virtio), sizeof(virtio)) +
           std::string(2 * ETH_ALEN, '\2') + big_endian(is_ipv4 ? ETH_P_IP : ETH_P_IPV6) + packet;
}

struct Frames {
    int count = 0;
    int bytes = 0;
    int marked = 0;
    int damaged = 0;
};

Frames read_frames(const sys::Fd& socket) {
    Frames frames;
    std::array<char, 64> start{};
    for (long size = 0;
         (size = recv(socket.get(), start.data(), start.size(), MSG_DONTWAIT | MSG_TRUNC)) > 0;) {
        const std::string_view ip = untagged({start.data(), start.size()}).substr(2);
        const auto word = [&](int index) {
            return static_cast<std::uint8_t>(ip[2 * index]) * 256U +
                   static_cast<std::uint8_t>(ip[2 * index + 1]);
        };
        const bool is_ipv4 = word(0) >> 12U == 4;
        unsigned sum = 0;
        for (int i = 0; is_ipv4 && i < 10; ++i) {
            sum += word(i);
        }
        ++frames.count;
        frames.bytes += static_cast<int>(size);
        frames.marked += (word(0) >> (is_ipv4 ? 0U : 4U) & 3U) == 3 ? 1 : 0;
        frames.damaged += sum % 0xffff != 0 ? 1 : 0;
    }
    return frames;
}

}  // namespace

ShapeTraffic::ShapeTraffic(Shape shape, int batches, Ecn ecn, const std::string& cc)
    : shape_(std::move(shape)), batches_(batches) {
    if (shape_.source == Source::kTcp) {
        open_streams(cc);
    } else if (shape_.is_udp()) {
        open_datagrams(ecn);
    } else {
        open_frames(ecn);
    }
    wire_ = tap("b", "west", false);
    if (shape_.is_tapped()) {
        tap_ = tap("r", ShapeNetwork::kTappedDevice, true);
    }
}

void ShapeTraffic::open_streams(const std::string& cc) {
    constexpr int kTimestampBytes = 12;
    message_ = payload(shape_.batch_bytes());
    received_.resize(batches_);
    const sys::InNamespace in_b("b");
    const sys::Fd listener = roomy(tcp_socket(shape_.family, cc));
    sys::bind(listener, shape_.destination());
    sys::listen(listener);
    const sys::InNamespace in_a("a");
    for (int i = 0; i < batches_; ++i) {
        const sys::Fd& sender = senders_.emplace_back(roomy(tcp_socket(shape_.family, cc)));
        sys::set_option(sender, IPPROTO_TCP, TCP_MAXSEG, shape_.size + kTimestampBytes, "MSS");
        sys::connect(sender, sys::local_address(listener));
        receivers_.push_back(sys::accept(listener));
        if (shape_.batch_bytes() > 0xffff / 2) {
            widen_window(sender);
        }
    }
}

void ShapeTraffic::open_datagrams(Ecn ecn) {
    const bool is_ipv4 = shape_.family == AF_INET;
    const int level = is_ipv4 ? SOL_IP : SOL_IPV6;
    const sys::InNamespace in_b("b");
    const sys::Fd& receiver =
        receivers_.emplace_back(roomy(sys::open_socket(shape_.family, SOCK_DGRAM)));
    sys::set_option(receiver, level, is_ipv4 ? IP_RECVTOS : IPV6_RECVTCLASS, 1, "receiving ECN");
    sys::bind(receiver, shape_.destination());

    const sys::InNamespace in_a("a");
    const sys::Fd& sender =
        senders_.emplace_back(roomy(sys::open_socket(shape_.family, SOCK_DGRAM)));
    sys::set_option(sender, level, is_ipv4 ? IP_TOS : IPV6_TCLASS, static_cast<int>(ecn), "ECN");
    sys::connect(sender, sys::local_address(receiver));
    message_ = payload(shape_.size);
    if (shape_.source == Source::kUdpGso) {
        sys::set_option(sender, SOL_UDP, UDP_SEGMENT, shape_.size, "UDP_SEGMENT");
        for (int i = 1; i < shape_.segments; ++i) {
            message_ += payload(shape_.size);
        }
    }
}

void ShapeTraffic::open_frames(Ecn ecn) {
    const sys::InNamespace inside("r");
    const sys::Fd& sender = senders_.emplace_back(roomy(packet_socket("east", 0)));
    sys::set_option(sender, SOL_PACKET, PACKET_VNET_HDR, 1, "PACKET_VNET_HDR");
    message_ = virtio_frame(shape_, ecn);
}

void ShapeTraffic::send_batch(int number) {
    const bool singly =
        shape_.source == Source::kDatagrams || shape_.source == Source::kPagedFrames;
    const sys::Fd& sender = senders_[number % senders_.size()];
    for (int i = 0; i < (singly ? shape_.segments : 1); ++i) {
        // A packet socket is told when its packet is dropped.
        if (send(sender.get(), message_.data(), message_.size(), 0) < 0 && errno != ENOBUFS) {
            sys::throw_errno("send");
        }
    }
    tally_.sent += shape_.segments;
}

void ShapeTraffic::receive_stream(std::size_t index) {
    const std::string bytes = receivers_[index].read_some();
    std::size_t& offset = received_[index];
    if (bytes.empty()) {
        throw std::runtime_error("a stream ended early");
    }
    tally_.damaged += message_.compare(offset, bytes.size(), bytes) != 0 ? 1 : 0;
    offset += bytes.size();
    tally_.delivered += offset == message_.size() ? shape_.segments : 0;
}

void ShapeTraffic::receive_datagrams() {
    std::string bytes(shape_.size + 1, '\0');
    for (;;) {
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
        iovec part{bytes.data(), bytes.size()};
        msghdr message{nullptr, 0, &part, 1, control.data(), control.size(), 0};
        const long size = recvmsg(receivers_[0].get(), &message, MSG_DONTWAIT);
        if (size < 0) {
            return;
        }
        const bool is_intact =
            size == shape_.size && std::memcmp(bytes.data(), message_.data(), size) == 0;
        ++(is_intact ? tally_.delivered : tally_.damaged);
        tally_.delivered_marks += (control[CMSG_LEN(0)] & 3) == 3 ? 1 : 0;
    }
}

bool ShapeTraffic::receive(Seconds patience) {
    std::vector<pollfd> waiting;
    waiting.reserve(receivers_.size() + 2);
    for (const sys::Fd& receiver : receivers_) {
        waiting.push_back({receiver.get(), POLLIN, 0});
    }
    waiting.push_back({wire_.get(), POLLIN, 0});
    waiting.push_back({tap_.get(), POLLIN, 0});
    const int wait = static_cast<int>(std::ceil(milliseconds(patience)));
    if (sys::check(poll(waiting.data(), waiting.size(), wait), "poll") == 0) {
        return false;
    }
    for (std::size_t i = 0; i < receivers_.size(); ++i) {
        if (waiting[i].revents != 0) {
            shape_.source == Source::kTcp ? receive_stream(i) : receive_datagrams();
        }
    }
    const Frames wire = read_frames(wire_);
    tally_.wire_packets += wire.count;
    tally_.wire_bytes += wire.bytes;
    tally_.wire_marks += wire.marked;
    tally_.damaged += wire.damaged;
    if (tap_) {
        const Frames clones = read_frames(tap_);
        tally_.clones += clones.count;
        tally_.clone_marks += clones.marked;
    }
    return true;
}

void ShapeTraffic::exceed(Rate rate) {
    const Seconds batch_time(shape_.batch_bytes() / rate.bytes_per_second());
    for (int number = 0; number < batches_; ++number) {
        send_batch(number);
        if (number % 3 == 2) {
            std::this_thread::sleep_for(batch_time);
        }
    }
}

ShapeTraffic::Tally ShapeTraffic::collect(Rate rate) {
    const Seconds batch_time(shape_.batch_bytes() / rate.bytes_per_second());
    // The sockets have room for everything, so it is read in few calls.
    std::this_thread::sleep_for(batches_ * batch_time);
    while (shape_.source == Source::kTcp && tally_.delivered < tally_.sent) {
        if (!receive(Seconds(60))) {
            throw std::runtime_error("a stream stalled");
        }
    }
    while (receive(2 * batch_time)) {
    }
    if (shape_.source == Source::kTcp) {
        for (const sys::Fd& sender : senders_) {
            tally_.echoed_marks += sys::tcp_statistics(sender).tcpi_delivered_ce;
        }
    }
    return tally_;
}

}  // namespace linmimd::test
