// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/sockets.h"

#include <array>

namespace linmimd::sys {

Fd open_socket(int family, int type, int protocol) {
    return Fd(check(::socket(family, type | SOCK_CLOEXEC, protocol), "cannot open a socket"));
}

void bind(const Fd& socket, const Address& address) {
    const std::string what = "cannot bind to " + address.text();
    check(::bind(socket.get(), address.raw(), address.size()), what);
}

void listen(const Fd& socket) {
    check(::listen(socket.get(), SOMAXCONN), "listen");
}

void connect(const Fd& socket, const Address& address) {
    const std::string what = "cannot connect to " + address.text();
    if (::connect(socket.get(), address.raw(), address.size()) != 0 && errno != EINPROGRESS) {
        throw_errno(what);
    }
}

Fd accept(const Fd& listener, int flags) {
    return Fd(check(accept4(listener.get(), nullptr, nullptr, flags | SOCK_CLOEXEC), "accept"));
}

Address local_address(const Fd& socket) {
    sockaddr_storage storage{};
    socklen_t size = sizeof(storage);
    auto* address = reinterpret_cast<sockaddr*>(&storage);
    check(getsockname(socket.get(), address, &size), "getsockname");
    return {address, size};
}

int stream_protocol(const Fd& descriptor) {
    const auto option = [&](int name) {
        int value = 0;
        socklen_t size = sizeof(value);
        return getsockopt(descriptor.get(), SOL_SOCKET, name, &value, &size) == 0 ? value : 0;
    };
    const int family = option(SO_DOMAIN);
    return (family == AF_INET || family == AF_INET6) && option(SO_TYPE) == SOCK_STREAM
               ? option(SO_PROTOCOL)
               : 0;
}

void set_congestion_control(const Fd& socket, const std::string& name) {
    const std::string what = "cannot select congestion control " + name;
    check(setsockopt(socket.get(), IPPROTO_TCP, TCP_CONGESTION, name.data(), name.size()), what);
}

std::string congestion_control(const Fd& socket) {
    // One byte more than the kernel's longest name, so that it stays terminated.
    using Name = std::array<char, 17>;
    return get_option<Name>(socket, IPPROTO_TCP, TCP_CONGESTION, "TCP_CONGESTION").data();
}

tcp_info tcp_statistics(const Fd& socket) {
    return get_option<tcp_info>(socket, IPPROTO_TCP, TCP_INFO, "TCP_INFO");
}

}  // namespace linmimd::sys
