// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string_view>
#include <vector>

#include "sys/address.h"

namespace linmimd::udp {

// HOST, HOST:PORT, an IPv6 address, or [IPV6]:PORT. A name gives all its addresses. With a default
// of 0 the port is required. Bad spelling is an InputError, and a name that is not found another
// error.
std::vector<sys::Address> parse_endpoints(std::string_view text, std::uint16_t default_port);
// The first of them.
inline sys::Address parse_endpoint(std::string_view text, std::uint16_t default_port) {
    return parse_endpoints(text, default_port).front();
}

// Ethernet, IP and UDP headers.
inline std::size_t frame_overhead(const sys::Address& address) {
    return 14 + (address.family() == AF_INET ? 20 : 40) + 8;
}

}  // namespace linmimd::udp
