// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/netlink.h"

#include <libmnl/libmnl.h>

#include "sys/error.h"

namespace linmimd::sys {
namespace {

// The most that the kernel puts in one read of a dump.
constexpr std::size_t kDumpBytes = 32768;

Payload payload_of(const void* start, std::size_t size) {
    return Payload({static_cast<const std::byte*>(start), size});
}

}  // namespace

std::string Payload::text() const {
    if (bytes_.empty()) {
        return {};
    }
    const auto* start = reinterpret_cast<const char*>(bytes_.data());
    return {start, strnlen(start, bytes_.size())};
}

Payload Payload::after(std::size_t size) const {
    return Payload(bytes_.subspan(std::min<std::size_t>(MNL_ALIGN(size), bytes_.size())));
}

Payload Payload::attribute(std::uint16_t type) const {
    for (Payload rest = *this; rest;) {
        const auto* attribute = reinterpret_cast<const nlattr*>(rest.bytes_.data());
        if (!mnl_attr_ok(attribute, static_cast<int>(rest.bytes_.size()))) {
            break;
        }
        if (mnl_attr_get_type(attribute) == type) {
            return payload_of(mnl_attr_get_payload(attribute), mnl_attr_get_payload_len(attribute));
        }
        rest = rest.after(mnl_attr_get_len(attribute));
    }
    return {};
}

Netlink::Netlink(int protocol)
    : socket_(mnl_socket_open2(protocol, SOCK_CLOEXEC), mnl_socket_close), buffer_(kDumpBytes) {
    if (!socket_) {
        throw_errno("cannot open a netlink socket");
    }
    check(mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID), "netlink bind");
}

int Netlink::fd() const {
    return mnl_socket_get_fd(socket_.get());
}

void Netlink::listen(int group) {
    int on = 1;
    check(mnl_socket_setsockopt(socket_.get(), NETLINK_LISTEN_ALL_NSID, &on, sizeof(on)),
          "netlink listen");
    check(mnl_socket_setsockopt(socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)),
          "netlink listen");
}

std::vector<std::uint16_t> Netlink::take_news() {
    std::vector<std::uint16_t> types;
    for (;;) {
        auto left = static_cast<int>(recv(fd(), buffer_.data(), buffer_.size(), MSG_DONTWAIT));
        if (left < 0 && errno != ENOBUFS) {
            return types;
        }
        if (left < 0) {
            types.push_back(NLMSG_OVERRUN);
        }
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data());
             mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
            types.push_back(message->nlmsg_type);
        }
    }
}

void Netlink::exchange(std::uint16_t type, bool dump, std::span<const std::byte> header,
                         const Visitor& visit) {
    nlmsghdr* request = mnl_nlmsg_put_header(buffer_.data());
    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | (dump ? NLM_F_DUMP : NLM_F_ACK);
    request->nlmsg_seq = ++sequence_;
    std::memcpy(mnl_nlmsg_put_extra_header(request, header.size()), header.data(), header.size());
    check(mnl_socket_sendto(socket_.get(), request, request->nlmsg_len), "netlink send");

    for (;;) {
        auto left = static_cast<int>(check(
            mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size()), "netlink read"));
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data());
             mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
            const Payload payload =
                payload_of(mnl_nlmsg_get_payload(message), mnl_nlmsg_get_payload_len(message));
            if (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR) {
                visit(payload);
            } else if (const int error = payload.as<int>(); error < 0) {
                throw std::system_error(-error, std::generic_category(), "netlink request");
            } else {
                return;
            }
        }
    }
}

}  // namespace linmimd::sys
