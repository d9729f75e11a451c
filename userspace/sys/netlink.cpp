// SPDX-License-Identifier: GPL-2.0-or-later
// Debian has no static libmnl, which the self-contained binary would need.
#include "sys/netlink.h"

#include <linux/netlink.h>

#include "sys/sockets.h"

namespace linmimd::sys {
namespace {

// The most that the kernel puts in one read of a dump.
constexpr std::size_t kDumpBytes = 32768;

// Visits each message of what one read gave, until `visit` returns false. Returns whether it did
// not.
bool each_message(std::span<const std::byte> bytes,
                  const std::function<bool(std::uint16_t, const Payload&)>& visit) {
    while (bytes.size() >= sizeof(nlmsghdr)) {
        const auto header = Payload(bytes).as<nlmsghdr>();
        if (header.nlmsg_len < sizeof(header) || header.nlmsg_len > bytes.size()) {
            break;
        }
        if (!visit(header.nlmsg_type,
                   Payload(bytes.first(header.nlmsg_len)).after(sizeof(header)))) {
            return false;
        }
        bytes = bytes.subspan(std::min<std::size_t>(NLMSG_ALIGN(header.nlmsg_len), bytes.size()));
    }
    return true;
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
    return Payload(bytes_.subspan(std::min<std::size_t>(NLMSG_ALIGN(size), bytes_.size())));
}

Payload Payload::attribute(std::uint16_t type) const {
    for (Payload rest = *this; rest;) {
        const auto header = rest.as<nlattr>();
        if (header.nla_len < sizeof(header) || header.nla_len > rest.bytes_.size()) {
            break;
        }
        if ((header.nla_type & NLA_TYPE_MASK) == type) {
            return Payload(rest.bytes_.first(header.nla_len)).after(sizeof(header));
        }
        rest = rest.after(header.nla_len);
    }
    return {};
}

void Message::append(std::span<const std::byte> more) {
    bytes_.insert(bytes_.end(), more.begin(), more.end());
    bytes_.resize(NLMSG_ALIGN(bytes_.size()));
}

Message& Message::add_bytes(std::uint16_t type, std::span<const std::byte> value) {
    const nlattr header{static_cast<__u16>(sizeof(nlattr) + value.size()), type};
    append(std::as_bytes(std::span(&header, 1)));
    append(value);
    return *this;
}

Message& Message::add_text(std::uint16_t type, const std::string& text) {
    return add_bytes(type, std::as_bytes(std::span(text.c_str(), text.size() + 1)));
}

Message& Message::nest(std::uint16_t type, const Message& inside) {
    return add_bytes(type | NLA_F_NESTED, inside.bytes());
}

Netlink::Netlink(int protocol)
    : socket_(check(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol),
                    "cannot open a netlink socket")),
      buffer_(kDumpBytes) {
    sockaddr_nl any{};
    any.nl_family = AF_NETLINK;
    check(::bind(fd(), reinterpret_cast<const sockaddr*>(&any), sizeof(any)), "netlink bind");
}

int Netlink::fd() const {
    return socket_.get();
}

void Netlink::listen(int group) {
    set_option(socket_, SOL_NETLINK, NETLINK_LISTEN_ALL_NSID, 1, "netlink listen");
    set_option(socket_, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group, "netlink listen");
}

void Netlink::discard_news() {
    while (recv(fd(), buffer_.data(), 1, MSG_DONTWAIT) >= 0 || errno == ENOBUFS) {
    }
}

void Netlink::exchange(std::uint16_t type, unsigned flags, std::span<const std::byte> header,
                       const Visitor& visit) {
    const nlmsghdr request{.nlmsg_len = static_cast<__u32>(NLMSG_SPACE(header.size())),
                           .nlmsg_type = type,
                           .nlmsg_flags = static_cast<__u16>(NLM_F_REQUEST | flags),
                           .nlmsg_seq = ++sequence_,
                           .nlmsg_pid = 0};
    std::vector<std::byte> bytes(request.nlmsg_len);
    std::memcpy(bytes.data(), &request, sizeof(request));
    std::ranges::copy(header, bytes.begin() + sizeof(request));
    check(send(fd(), bytes.data(), bytes.size(), 0), "netlink send");

    const auto take = [&](std::uint16_t answer, const Payload& payload) {
        if (answer != NLMSG_DONE && answer != NLMSG_ERROR) {
            visit(payload);
            return true;
        }
        if (const int error = payload.as<int>(); error < 0) {
            throw std::system_error(-error, std::generic_category(), "netlink request");
        }
        return false;
    };
    for (bool has_more = true; has_more;) {
        const auto size = static_cast<std::size_t>(
            check(recv(fd(), buffer_.data(), buffer_.size(), MSG_TRUNC), "netlink read"));
        if (size > buffer_.size()) {
            throw std::system_error(EMSGSIZE, std::generic_category(), "netlink read");
        }
        has_more = each_message(std::span(buffer_).first(size), take);
    }
}

}  // namespace linmimd::sys
