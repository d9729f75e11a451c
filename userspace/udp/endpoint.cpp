// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/endpoint.h"

#include <fmt/core.h>
#include <netdb.h>

#include <algorithm>

#include "model/input_error.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd::udp {
namespace {

bool is_host_name(const std::string& host) {
    return host.find_first_not_of("0123456789.") != std::string::npos &&
           lower_case(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") ==
               std::string::npos;
}

std::vector<sys::Address> look_up(const std::string& host, std::uint16_t port) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_DGRAM;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
        throw std::runtime_error(fmt::format("cannot find {}: {}", host, gai_strerror(error)));
    }
    std::vector<sys::Address> addresses;
    for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
        const sys::Address address(entry->ai_addr, entry->ai_addrlen);
        if (std::ranges::count(addresses, address) == 0) {
            addresses.push_back(address);
        }
    }
    freeaddrinfo(found);
    return addresses;
}

}  // namespace

std::vector<sys::Address> parse_endpoints(std::string_view text, std::uint16_t default_port) {
    text = trim(text);
    std::string host(text);
    std::uint16_t port = default_port;
    const std::size_t colon = text.rfind(':');
    if (colon != std::string::npos && colon > 0 &&
        (text.find(':') == colon || text[colon - 1] == ']')) {
        host.resize(colon);
        try {
            port = static_cast<std::uint16_t>(parse_integer(text.substr(colon + 1), 1, 65535));
        } catch (const InputError&) {
            throw InputError(quote(text) + ": the port must be from 1 to 65535");
        }
    }
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    }
    if (port == 0) {
        throw InputError(quote(text) + " needs a port, as in 192.0.2.1:7000 or [2001:db8::1]:7000");
    }
    if (const auto address = sys::Address::numeric(host, port)) {
        // The short forms of IPv4, such as 127.1, would let a stray 0.5 pass for 0.0.0.5.
        if (address->host().starts_with("0.") && !address->is_unspecified() &&
            address->host() != host) {
            throw InputError(quote(text) + " is a number, and not an address or a host name");
        }
        return {address->unmapped()};
    }
    if (!is_host_name(host)) {
        throw InputError(quote(text) + " is not an address or a host name");
    }
    return look_up(host, port);
}

}  // namespace linmimd::udp
