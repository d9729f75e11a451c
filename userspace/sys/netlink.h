// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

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

// A netlink socket, bound to the network namespace in which it was made.
class Netlink {
public:
    using Visitor = std::function<void(const Payload&)>;

    explicit Netlink(int protocol);

    // Asks for a dump, and shows each message of the answer to `visit`.
    template <typename Header>
    void dump(std::uint16_t type, const Header& header, const Visitor& visit) {
        exchange(type, true, std::as_bytes(std::span(&header, 1)), visit);
    }
    // Asks for a change. A refusal is a std::system_error.
    template <typename Header>
    void ask(std::uint16_t type, const Header& header) {
        exchange(type, false, std::as_bytes(std::span(&header, 1)), [](const Payload&) {});
    }

    // Takes a group's news, from every namespace that has an id in this one.
    void listen(int group);
    void discard_news();
    [[nodiscard]] int fd() const;

private:
    void exchange(std::uint16_t type, bool dump, std::span<const std::byte> header,
                  const Visitor& visit);

    Fd socket_;
    std::vector<std::byte> buffer_;
    std::uint32_t sequence_ = 0;
};

}  // namespace linmimd::sys
