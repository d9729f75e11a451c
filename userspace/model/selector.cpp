// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/selector.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "model/input_error.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd {
namespace {

constexpr unsigned kMappedBits = 96;
constexpr IpBytes kMapped{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

bool is_ipv4(const IpBytes& address) {
    return std::memcmp(address.data(), kMapped.data(), kMappedBits / 8) == 0;
}

}  // namespace

IpBytes map_ipv4(const void* four_bytes) {
    IpBytes address = kMapped;
    std::memcpy(&address[kMappedBits / 8], four_bytes, 4);
    return address;
}

std::string format_ip(const IpBytes& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    return is_ipv4(address)
               ? inet_ntop(AF_INET, &address[kMappedBits / 8], text.data(), text.size())
               : inet_ntop(AF_INET6, address.data(), text.data(), text.size());
}

Prefix Prefix::parse(std::string_view text) {
    const std::vector<std::string> parts = split(trim(text), '/');
    Prefix prefix;
    unsigned bits = 128;
    if (in_addr ipv4{}; inet_pton(AF_INET, parts[0].c_str(), &ipv4) == 1) {
        prefix.address = map_ipv4(&ipv4);
        bits = 32;
    } else if (inet_pton(AF_INET6, parts[0].c_str(), prefix.address.data()) != 1) {
        bits = 0;
    }
    if (bits == 0 || parts.size() > 2) {
        throw InputError(quote(text) + " is not an address or a prefix, such as 10.0.0.0/8");
    }
    prefix.length = 128 - bits + (parts.size() == 2 ? parse_integer(parts[1], 0, bits) : bits);
    std::ranges::transform(prefix.address, prefix.mask(), prefix.address.begin(), std::bit_and());
    return prefix;
}

IpBytes Prefix::mask() const {
    IpBytes mask{};
    for (unsigned bit = 0; bit < length; ++bit) {
        mask.at(bit / 8) |= 0x80U >> bit % 8;
    }
    return mask;
}

bool Prefix::contains(const IpBytes& other) const {
    IpBytes masked{};
    std::ranges::transform(other, mask(), masked.begin(), std::bit_and());
    return masked == address;
}

bool Prefix::can_reach(const Prefix& other) const {
    return length == 0 || other.length == 0 || is_ipv4(address) == is_ipv4(other.address);
}

std::string Prefix::text() const {
    return length == 0 ? "any"
                       : fmt::format("{}/{}", format_ip(address),
                                     is_ipv4(address) ? length - kMappedBits : length);
}

PortRange PortRange::parse(std::string_view text) {
    const std::size_t dash = text.find('-', 1);
    const auto least = parse_integer(text.substr(0, dash), 1, 65535);
    const auto most =
        dash == std::string_view::npos ? least : parse_integer(text.substr(dash + 1), least, 65535);
    return {static_cast<std::uint16_t>(least), static_cast<std::uint16_t>(most)};
}

std::string PortRange::text() const {
    return least == 0      ? "any"
           : least == most ? std::to_string(least)
                           : fmt::format("{}-{}", least, most);
}

std::string Endpoint::text() const {
    return is_ipv4(address) ? fmt::format("{}:{}", format_ip(address), port)
                            : fmt::format("[{}]:{}", format_ip(address), port);
}

EndpointSelector EndpointSelector::parse(std::string_view text) {
    EndpointSelector selector;
    std::string host(trim(text));
    const std::size_t colon = host.rfind(':');
    const bool bracketed = host.starts_with('[');
    if (colon != std::string::npos &&
        (bracketed ? colon > host.find(']') : colon == host.find(':'))) {
        selector.ports = PortRange::parse(host.substr(colon + 1));
        host.erase(colon);
        if (host.empty()) {
            return selector;
        }
    }
    if (bracketed) {
        std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
    }
    selector.prefix = Prefix::parse(host);
    return selector;
}

}  // namespace linmimd
