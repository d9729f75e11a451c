// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/address.h"

#include <netdb.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace linmimd::sys {

Address::Address(const sockaddr* address, socklen_t size) {
    std::memcpy(&storage_, address, std::min<std::size_t>(size, sizeof(storage_)));
}

std::optional<Address> Address::numeric(const std::string& host, std::uint16_t port) {
    addrinfo hints{};
    hints.ai_flags = AI_NUMERICHOST;
    addrinfo* found = nullptr;
    if (getaddrinfo(host.c_str(), nullptr, &hints, &found) != 0) {
        return std::nullopt;
    }
    Address address(found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    address.storage_.sin6_port = htons(port);
    return address;
}

Address::Address(in_addr host) {
    const sockaddr_in address{AF_INET, 0, host, {}};
    std::memcpy(&storage_, &address, sizeof(address));
}

Address::Address(const in6_addr& host, std::uint32_t zone)
    : storage_{AF_INET6, 0, 0, host,
               IN6_IS_ADDR_LINKLOCAL(&host) || IN6_IS_ADDR_MC_LINKLOCAL(&host) ? zone : 0} {}

Address Address::with_port(std::uint16_t port) const {
    Address address = *this;
    address.storage_.sin6_port = htons(port);
    return address;
}

Address Address::with_zone(std::uint32_t zone) const {
    return family() == AF_INET6 ? Address(storage_.sin6_addr, zone).with_port(port()) : *this;
}

in6_addr Address::mapped() const {
    if (family() != AF_INET) {
        return storage_.sin6_addr;
    }
    sockaddr_in address{};
    std::memcpy(&address, &storage_, sizeof(address));
    in6_addr host{};
    host.s6_addr32[2] = htonl(0xffff);
    host.s6_addr32[3] = address.sin_addr.s_addr;
    return host;
}

Address Address::unmapped() const {
    return family() == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&storage_.sin6_addr)
               ? Address(in_addr{storage_.sin6_addr.s6_addr32[3]}).with_port(port())
               : *this;
}

bool Address::is_unspecified() const {
    return family() == AF_INET ? mapped().s6_addr32[3] == 0
                               : IN6_IS_ADDR_UNSPECIFIED(&storage_.sin6_addr);
}

bool Address::is_loopback() const {
    return family() == AF_INET ? mapped().s6_addr[12] == IN_LOOPBACKNET
                               : IN6_IS_ADDR_LOOPBACK(&storage_.sin6_addr);
}

bool Address::is_multicast() const {
    return family() == AF_INET ? IN_MULTICAST(ntohl(mapped().s6_addr32[3]))
                               : IN6_IS_ADDR_MULTICAST(&storage_.sin6_addr);
}

bool Address::is_unicast() const {
    return !is_unspecified() && !is_multicast() &&
           (family() != AF_INET || mapped().s6_addr32[3] != INADDR_BROADCAST);
}

std::strong_ordering Address::operator<=>(const Address& other) const {
    return std::memcmp(&storage_, &other.storage_, sizeof(storage_)) <=> 0;
}

std::string Address::host() const {
    std::array<char, NI_MAXHOST> name{};
    getnameinfo(raw(), size(), name.data(), name.size(), nullptr, 0, NI_NUMERICHOST);
    return name.data();
}

std::string Address::text() const {
    return (family() == AF_INET6 ? "[" + host() + "]:" : host() + ":") + std::to_string(port());
}

}  // namespace linmimd::sys
