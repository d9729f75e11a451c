// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/socket.h"

#include <linux/sock_diag.h>
#include <netinet/ip.h>
#include <netinet/udp.h>

#include <array>
#include <cstring>

#include "sys/sockets.h"
#include "udp/endpoint.h"

namespace linmimd::udp {
namespace {

constexpr int kBufferBytes = 8 << 20;
// Fewer packets go one by one, as a queue may take or drop a segmented send whole.
constexpr std::size_t kLeastSegments = 8;

struct alignas(cmsghdr) Control {
    std::array<std::uint8_t, 128> bytes;
};

// Adds to whatever the message has already.
template <typename T>
void attach(msghdr& message, Control& control, int level, int type, const T& value) {
    auto* item = reinterpret_cast<cmsghdr*>(&control.bytes[message.msg_controllen]);
    message.msg_control = &control;
    message.msg_controllen += CMSG_SPACE(sizeof(T));
    item->cmsg_len = CMSG_LEN(sizeof(T));
    item->cmsg_level = level;
    item->cmsg_type = type;
    std::memcpy(CMSG_DATA(item), &value, sizeof(T));
}

template <typename T>
T value_of(const cmsghdr* item) {
    T value;
    std::memcpy(&value, CMSG_DATA(item), sizeof(T));
    return value;
}

msghdr message_by(const Route& route, bool ect, Control& control) {
    msghdr message{};
    message.msg_name = const_cast<sockaddr*>(route.remote.raw());
    message.msg_namelen = route.remote.size();
    message.msg_iovlen = 1;
    if (route.local.family() == AF_INET) {
        attach(
            message, control, SOL_IP, IP_PKTINFO,
            in_pktinfo{0, reinterpret_cast<const sockaddr_in*>(route.local.raw())->sin_addr, {}});
    } else if (route.local.family() == AF_INET6) {
        attach(message, control, SOL_IPV6, IPV6_PKTINFO,
               in6_pktinfo{reinterpret_cast<const sockaddr_in6*>(route.local.raw())->sin6_addr,
                           route.local.zone()});
    }
    if (const bool v4 = route.remote.family() == AF_INET; ect) {
        attach(message, control, v4 ? SOL_IP : SOL_IPV6, v4 ? IP_TOS : IPV6_TCLASS,
               int{IPTOS_ECN_ECT1});
    }
    return message;
}

iovec vector_of(Bytes bytes) {
    return {const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
}

void deliver(mmsghdr& entry, const std::function<void(Buffer, const Route&)>& handler) {
    msghdr& message = entry.msg_hdr;
    Route route{{static_cast<sockaddr*>(message.msg_name), message.msg_namelen}};
    std::size_t segment = entry.msg_len;
    for (cmsghdr* item = CMSG_FIRSTHDR(&message); item != nullptr;
         item = CMSG_NXTHDR(&message, item)) {
        if (item->cmsg_level == SOL_UDP && item->cmsg_type == UDP_GRO) {
            segment = std::max(1, value_of<int>(item));
        } else if (item->cmsg_level == SOL_IP && item->cmsg_type == IP_PKTINFO) {
            route.local = sys::Address(value_of<in_pktinfo>(item).ipi_addr);
        } else if (item->cmsg_level == SOL_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
            const auto info = value_of<in6_pktinfo>(item);
            route.local = sys::Address(info.ipi6_addr, info.ipi6_ifindex);
        } else if (item->cmsg_level == SOL_IP && item->cmsg_type == IP_TOS) {
            route.marked = IPTOS_ECN(value_of<std::uint8_t>(item)) == IPTOS_ECN_CE;
        } else if (item->cmsg_level == SOL_IPV6 && item->cmsg_type == IPV6_TCLASS) {
            route.marked = IPTOS_ECN(value_of<int>(item)) == IPTOS_ECN_CE;
        }
    }
    if (route.local.is_multicast()) {
        route.local = {};
    }
    const Buffer all(static_cast<std::uint8_t*>(message.msg_iov->iov_base), entry.msg_len);
    for (std::size_t at = 0; at < all.size(); at += segment) {
        handler(all.subspan(at, std::min(segment, all.size() - at)), route);
    }
}

}  // namespace

void Batch::start(std::size_t packet_bytes) {
    packet_bytes_ = packet_bytes;
    count_ = 0;
    most_ = std::min(kMostPackets, kMostBytes / packet_bytes);
}

Socket::Socket(int family)
    : fd_(sys::open_socket(family, SOCK_DGRAM | SOCK_NONBLOCK)), family_(family) {
    // Each of these only helps, so a refusal is no error.
    const auto wish = [&](int level, int name, int value) {
        return setsockopt(fd_.get(), level, name, &value, sizeof(value)) == 0;
    };
    if (!wish(SOL_SOCKET, SO_RCVBUFFORCE, kBufferBytes)) {
        wish(SOL_SOCKET, SO_RCVBUF, kBufferBytes);
    }
    if (!wish(SOL_SOCKET, SO_SNDBUFFORCE, kBufferBytes)) {
        wish(SOL_SOCKET, SO_SNDBUF, kBufferBytes);
    }
    wish(SOL_UDP, UDP_GRO, 1);
    can_segment_ = wish(SOL_UDP, UDP_SEGMENT, 0);
    if (family == AF_INET) {
        wish(SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
        wish(SOL_IP, IP_RECVTOS, 1);
    } else {
        wish(SOL_IPV6, IPV6_RECVTCLASS, 1);
        wish(SOL_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_DO);
        wish(SOL_IPV6, IPV6_V6ONLY, 1);
    }
}

Socket Socket::listening(const sys::Address& address, unsigned device) {
    Socket socket(address.family());
    const bool v4 = address.family() == AF_INET;
    const int level = v4 ? SOL_IP : SOL_IPV6;
    sys::set_option(socket.fd_, level, v4 ? IP_PKTINFO : IPV6_RECVPKTINFO, 1, "PKTINFO");
    if (address.is_multicast()) {
        // Several receivers may share a host.
        sys::set_option(socket.fd_, SOL_SOCKET, SO_REUSEADDR, 1, "SO_REUSEADDR");
        group_req request{};
        request.gr_interface = device != 0 ? device : address.zone();
        std::memcpy(&request.gr_group, address.raw(), address.size());
        sys::set_option(socket.fd_, level, MCAST_JOIN_GROUP, request,
                        "cannot join " + address.host() + " (is there a route for it?)");
    }
    sys::bind(socket.fd_, address.zone() == 0 ? address.with_zone(device) : address);
    return socket;
}

std::list<Socket> Socket::listening_to_all(const sys::Address& address, unsigned device) {
    std::list<Socket> sockets;
    if (address.family() != AF_INET6 || !address.is_unspecified()) {
        sockets.push_back(listening(address, device));
        return sockets;
    }
    sockets.push_back(listening(sys::Address(in_addr{}).with_port(address.port())));
    try {
        sockets.push_back(
            listening(address.with_port(sys::local_address(sockets.front().fd_).port())));
    } catch (const std::system_error& error) {
        if (error.code() != std::errc::address_family_not_supported) {
            throw;
        }
    }
    return sockets;
}

Socket Socket::on_port(int family, std::uint16_t port) {
    Socket socket(family);
    if (port != 0) {
        // A receiver on this host may have the group's address with the same port.
        sys::set_option(socket.fd_, SOL_SOCKET, SO_REUSEADDR, 1, "SO_REUSEADDR");
        const bool v4 = family == AF_INET;
        sys::set_option(socket.fd_, v4 ? SOL_IP : SOL_IPV6,
                        v4 ? IP_MULTICAST_ALL : IPV6_MULTICAST_ALL, 0, "MULTICAST_ALL");
        sys::bind(socket.fd_,
                  (v4 ? sys::Address(in_addr{}) : sys::Address(in6addr_any, 0)).with_port(port));
    }
    return socket;
}

Socket Socket::client(int family, const std::optional<sys::Address>& from) {
    Socket socket(family);
    if (from) {
        sys::bind(socket.fd_, from->with_port(0));
    }
    return socket;
}

void Socket::set_multicast(int hops, unsigned device) const {
    if (family_ == AF_INET) {
        sys::set_option(fd_, SOL_IP, IP_MULTICAST_TTL, hops, "IP_MULTICAST_TTL");
        sys::set_option(fd_, SOL_IP, IP_MULTICAST_IF, ip_mreqn{{}, {}, static_cast<int>(device)},
                        "IP_MULTICAST_IF");
    } else {
        sys::set_option(fd_, SOL_IPV6, IPV6_MULTICAST_HOPS, hops, "IPV6_MULTICAST_HOPS");
        sys::set_option(fd_, SOL_IPV6, IPV6_MULTICAST_IF, device, "IPV6_MULTICAST_IF");
    }
}

void Socket::allow_fragments() {
    can_segment_ = false;
    if (family_ == AF_INET) {
        sys::set_option(fd_, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT, "IP_MTU_DISCOVER");
    } else {
        // No router will do it for IPv6, so they are cut to its least MTU.
        sys::set_option(fd_, SOL_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_DONT, "IPV6_MTU_DISCOVER");
        sys::set_option(fd_, SOL_IPV6, IPV6_MTU, 1280, "IPV6_MTU");
    }
}

bool Socket::receive(const std::function<void(Buffer, const Route&)>& handler) const {
    constexpr std::size_t kMessages = 32;
    constexpr std::size_t kLargest = 65536;
    // Shared by all sockets, and touched only as far as packets fill it.
    thread_local const auto space =
        std::make_unique_for_overwrite<std::uint8_t[]>(kMessages * kLargest);
    std::array<mmsghdr, kMessages> entries;
    std::array<iovec, kMessages> data;
    std::array<sockaddr_in6, kMessages> names;
    std::array<Control, kMessages> controls;
    for (std::size_t i = 0; i < kMessages; ++i) {
        data[i] = {&space[i * kLargest], kLargest};
        entries[i] = {{&names[i], sizeof(names[i]), &data[i], 1, &controls[i], sizeof(Control), 0},
                      0};
    }
    const int count = recvmmsg(fd_.get(), entries.data(), kMessages, 0, nullptr);
    for (int i = 0; i < count; ++i) {
        deliver(entries[i], handler);
    }
    return count > 0;
}

std::uint32_t Socket::overflows() const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> info{};
    socklen_t size = sizeof(info);
    getsockopt(fd_.get(), SOL_SOCKET, SO_MEMINFO, info.data(), &size);
    return info[SK_MEMINFO_DROPS];
}

Socket::Sent Socket::send(const Batch& batch, const Route& route, bool ect) {
    if (batch.count() == 0) {
        return {};
    }
    Control control{};
    const msghdr pattern = message_by(route, ect, control);
    if (can_segment_ && (batch.count() >= kLeastSegments || batch.full())) {
        const Bytes first = batch.packet(0);
        iovec data = vector_of({first.data(), first.size() * batch.count()});
        msghdr message = pattern;
        message.msg_iov = &data;
        attach(message, control, SOL_UDP, UDP_SEGMENT, static_cast<std::uint16_t>(first.size()));
        if (sendmsg(fd_.get(), &message, 0) >= 0) {
            return {batch.count()};
        }
        // These mean that the device cannot checksum, or that the MTU is too small.
        if (errno != EIO && errno != EINVAL && errno != EMSGSIZE) {
            return {0, errno};
        }
        can_segment_ = false;
    }
    std::array<mmsghdr, Batch::kMostPackets> entries;
    std::array<iovec, Batch::kMostPackets> data;
    for (std::size_t i = 0; i < batch.count(); ++i) {
        data[i] = vector_of(batch.packet(i));
        entries[i] = {pattern, 0};
        entries[i].msg_hdr.msg_iov = &data[i];
    }
    Sent sent;
    for (std::size_t next = 0; next < batch.count() && sent.error != EAGAIN;) {
        const int count = sendmmsg(fd_.get(), &entries[next], batch.count() - next, 0);
        // A firewall refuses one packet, and may pass the next.
        sent = count < 0 ? Sent{sent.packets, errno} : Sent{sent.packets + count, sent.error};
        next += std::max(count, 1);
    }
    return sent;
}

int Socket::send(Bytes packet, const Route& route) const {
    iovec data = vector_of(packet);
    Control control{};
    msghdr message = message_by(route, false, control);
    message.msg_iov = &data;
    return sendmsg(fd_.get(), &message, 0) < 0 ? errno : 0;
}

bool is_lasting(int error) {
    return error != 0 && error != EAGAIN && error != ENOBUFS && error != EINTR;
}

std::size_t largest_payload(const sys::Address& to, std::size_t mtu, unsigned device) {
    const bool v4 = to.family() == AF_INET;
    const Socket asking = Socket::client(to.family());
    if (device != 0 && to.is_multicast()) {
        asking.set_multicast(1, device);
    }
    const sys::Fd& socket = asking.fd();
    int route_mtu = 0;
    socklen_t size = sizeof(route_mtu);
    if (connect(socket.get(), to.raw(), to.size()) == 0 &&
        getsockopt(socket.get(), v4 ? SOL_IP : SOL_IPV6, v4 ? IP_MTU : IPV6_MTU, &route_mtu,
                   &size) == 0) {
        mtu = std::min<std::size_t>(mtu, std::max(route_mtu, 576));
    }
    return mtu + 14 - frame_overhead(to);
}

}  // namespace linmimd::udp
