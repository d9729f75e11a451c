// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linux/netlink.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "sys/fd.h"

namespace linmimd::sys {

// The payload of a netlink message or attribute. Absent attributes are empty payloads.
class Payload {
public:
    Payload() = default;
    explicit Payload(std::span<const std::byte> bytes) : bytes_(bytes) {}

    explicit operator bool() const { return !bytes_.empty(); }

    // Fields beyond the payload, as from an older kernel, read as zero.
    template <typename T>
    [[nodiscard]] T as() const {
        T value{};
        std::ranges::copy(bytes_.first(std::min(sizeof(T), bytes_.size())),
                          reinterpret_cast<std::byte*>(&value));
        return value;
    }
    [[nodiscard]] std::string text() const;
    [[nodiscard]] std::span<const std::byte> bytes() const { return bytes_; }

    // What follows a message's fixed header of `size` bytes.
    [[nodiscard]] Payload after(std::size_t size) const;
    [[nodiscard]] Payload attribute(std::uint16_t type) const;

private:
    std::span<const std::byte> bytes_;
};

// A request's fixed header and its attributes, or the inside of a nested attribute.
class Message {
public:
    Message() = default;
    template <typename Header>
    explicit Message(const Header& header) {
        append(std::as_bytes(std::span(&header, 1)));
    }

    template <typename Value>
    Message& add(std::uint16_t type, const Value& value) {
        return add_bytes(type, std::as_bytes(std::span(&value, 1)));
    }
    Message& add_text(std::uint16_t type, const std::string& text);
    Message& nest(std::uint16_t type, const Message& inside);
    [[nodiscard]] std::span<const std::byte> bytes() const { return bytes_; }

private:
    Message& add_bytes(std::uint16_t type, std::span<const std::byte> value);
    void append(std::span<const std::byte> more);

    std::vector<std::byte> bytes_;
};

// A netlink socket, bound to the network namespace in which it was made.
class Netlink {
public:
    using Visitor = std::function<void(const Payload&)>;

    explicit Netlink(int protocol);

    // Asks for a dump, and shows each message of the answer to `visit`.
    template <typename Header>
    void dump(std::uint16_t type, const Header& header, const Visitor& visit) {
        exchange(type, NLM_F_DUMP, std::as_bytes(std::span(&header, 1)), visit);
    }
    // Asks for a change. A refusal is a std::system_error.
    template <typename Header>
    void ask(std::uint16_t type, const Header& header) {
        ask(type, Message(header), 0);
    }
    // With flags such as NLM_F_CREATE.
    void ask(std::uint16_t type, const Message& message, unsigned flags) {
        exchange(type, NLM_F_ACK | flags, message.bytes(), [](const Payload&) {});
    }

    // Takes a group's news, from every namespace that has an id in this one.
    void listen(int group);
    void discard_news();
    [[nodiscard]] int fd() const;

private:
    void exchange(std::uint16_t type, unsigned flags, std::span<const std::byte> header,
                  const Visitor& visit);

    Fd socket_;
    std::vector<std::byte> buffer_;
    std::uint32_t sequence_ = 0;
};

}  // namespace linmimd::sys
