// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/wire/messages.h"
#include "udp/socket.h"

namespace linmimd::cast {

// A receiver's bond with one sender, from its first answer on.
struct Bond {
    std::uint64_t session = 0;
    std::uint64_t id = 0;  // the receiver's own, which is new for each sender
    udp::Key their_key;
    udp::Key own_key;
    const udp::Socket* socket = nullptr;  // to answer by
    udp::Route route;
    Announce announce;
    std::uint16_t fit = 0;  // the largest probe
    std::uint64_t counter = 0;
    bool is_rejected = false;

    template <typename Message>
    void send(Type type, const Message& message) {
        std::array<std::uint8_t, udp::kLargestControlBytes> body;
        send(header_of(type, id, ++counter), udp::encode(message, body), route);
    }
    void send(const udp::Header& header, udp::Bytes body, const udp::Route& to) const {
        std::array<std::uint8_t, udp::kLargestControlBytes> packet;
        socket->send(udp::seal(own_key, header, body, packet), to);
    }
};

}  // namespace linmimd::cast
