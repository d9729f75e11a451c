// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace linmimd {

// An IPv6 address, or an IPv4 one mapped into ::ffff:0:0/96.
using IpBytes = std::array<std::uint8_t, 16>;

IpBytes map_ipv4(const void* four_bytes);
std::string format_ip(const IpBytes& address);

// The default matches every address of both families.
struct Prefix {
    IpBytes address{};
    unsigned length = 0;  // of the 128 bits

    // "10.0.0.0/8", "2001:db8::/32", or an address alone. Throws InputError.
    static Prefix parse(std::string_view text);

    [[nodiscard]] IpBytes mask() const;
    [[nodiscard]] bool contains(const IpBytes& other) const;
    // Whether the two ends of one connection could lie in this and in that.
    [[nodiscard]] bool can_reach(const Prefix& other) const;
    [[nodiscard]] std::string text() const;
};

struct PortRange {
    std::uint16_t least = 0;
    std::uint16_t most = 65535;

    // "873" or "5000-5099". Throws InputError.
    static PortRange parse(std::string_view text);

    [[nodiscard]] bool contains(std::uint16_t port) const { return port >= least && port <= most; }
    [[nodiscard]] std::string text() const;
};

struct Endpoint {
    IpBytes address{};
    std::uint16_t port = 0;

    [[nodiscard]] std::string text() const;
};

struct EndpointSelector {
    Prefix prefix;
    PortRange ports;

    // PREFIX, PREFIX:PORTS or :PORTS. With a port, IPv6 goes in brackets. Throws InputError.
    static EndpointSelector parse(std::string_view text);

    [[nodiscard]] bool matches(const Endpoint& end) const {
        return prefix.contains(end.address) && ports.contains(end.port);
    }
};

}  // namespace linmimd
