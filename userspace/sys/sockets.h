// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linux/tcp.h>

#include <string>
#include <string_view>

#include "sys/address.h"
#include "sys/error.h"
#include "sys/fd.h"

namespace linmimd::sys {

Fd open_socket(int family, int type, int protocol = 0);
void bind(const Fd& socket, const Address& address);
void listen(const Fd& socket);
// On a non-blocking socket this only starts the handshake.
void connect(const Fd& socket, const Address& address);
Fd accept(const Fd& listener, int flags = 0);
Address local_address(const Fd& socket);

template <typename T>
void set_option(const Fd& socket, int level, int name, const T& value, std::string_view what) {
    check(setsockopt(socket.get(), level, name, &value, sizeof(value)), what);
}

template <typename T>
T get_option(const Fd& socket, int level, int name, std::string_view what) {
    T value{};
    socklen_t size = sizeof(value);
    check(getsockopt(socket.get(), level, name, &value, &size), what);
    return value;
}

// Such as IPPROTO_TCP or IPPROTO_MPTCP; 0 for anything but a stream socket of IPv4 or IPv6.
int stream_protocol(const Fd& descriptor);
void set_congestion_control(const Fd& socket, const std::string& name);
std::string congestion_control(const Fd& socket);
tcp_info tcp_statistics(const Fd& socket);

}  // namespace linmimd::sys
