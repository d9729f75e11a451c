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

std::string Address::host() const {
    std::array<char, NI_MAXHOST> name{};
    getnameinfo(raw(), size(), name.data(), name.size(), nullptr, 0, NI_NUMERICHOST);
    return name.data();
}

std::string Address::text() const {
    return (family() == AF_INET6 ? "[" + host() + "]:" : host() + ":") + std::to_string(port());
}

}  // namespace linmimd::sys
