// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstdint>
#include <optional>
#include <string>

namespace linmimd::sys {

// An IPv4 or IPv6 address with a port.
class Address {
public:
    Address() = default;
    Address(const sockaddr* address, socklen_t size);

    // Takes a numeric address only; IPv6 may carry a %zone.
    static std::optional<Address> numeric(const std::string& host, std::uint16_t port);

    [[nodiscard]] int family() const { return storage_.sin6_family; }
    [[nodiscard]] std::uint16_t port() const { return ntohs(storage_.sin6_port); }
    [[nodiscard]] std::string host() const;
    // 192.0.2.1:80 or [2001:db8::1]:80
    [[nodiscard]] std::string text() const;

    [[nodiscard]] const sockaddr* raw() const {
        return reinterpret_cast<const sockaddr*>(&storage_);
    }
    [[nodiscard]] socklen_t size() const {
        return family() == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
    }

private:
    // Large enough for either family, whose family and port fields coincide.
    sockaddr_in6 storage_{};
};

}  // namespace linmimd::sys
