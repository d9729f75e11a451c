// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <compare>
#include <cstdint>
#include <optional>
#include <string>

namespace linmimd::sys {

// An IPv4 or IPv6 address with a port.
class Address {
public:
    Address() = default;
    Address(const sockaddr* address, socklen_t size);
    explicit Address(in_addr host);
    // The zone is kept only for a link-local address.
    Address(const in6_addr& host, std::uint32_t zone);

    // Takes a numeric address only; IPv6 may carry a %zone.
    static std::optional<Address> numeric(const std::string& host, std::uint16_t port);

    [[nodiscard]] int family() const { return storage_.sin6_family; }
    [[nodiscard]] std::uint16_t port() const { return ntohs(storage_.sin6_port); }
    [[nodiscard]] std::uint32_t zone() const { return storage_.sin6_scope_id; }
    [[nodiscard]] Address with_port(std::uint16_t port) const;
    // Only a link-local address takes one.
    [[nodiscard]] Address with_zone(std::uint32_t zone) const;
    [[nodiscard]] bool needs_zone() const { return with_zone(1).zone() != 0; }
    // IPv4 as ::ffff:192.0.2.1, and back.
    [[nodiscard]] in6_addr mapped() const;
    [[nodiscard]] Address unmapped() const;

    [[nodiscard]] bool is_unspecified() const;
    [[nodiscard]] bool is_loopback() const;
    [[nodiscard]] bool is_multicast() const;
    // Whether it can name one host.
    [[nodiscard]] bool is_unicast() const;

    std::strong_ordering operator<=>(const Address& other) const;
    // NOLINTNEXTLINE(modernize-use-nullptr): an ordering is compared with a literal 0
    bool operator==(const Address& other) const { return (*this <=> other) == 0; }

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
