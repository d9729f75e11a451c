// SPDX-License-Identifier: GPL-2.0-or-later
// A message is a struct whose static `fields(self, visit)` passes each member to `visit` in wire
// order. A member is an unsigned number, an enum, a byte array or another such struct. The last may
// also be a string, a span of bytes or a vector, which takes up the rest.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "udp/bytes.h"

namespace linmimd::udp {

template <typename T>
void write(Writer& writer, const T& value) {
    if constexpr (std::is_enum_v<T>) {
        writer.put(static_cast<std::underlying_type_t<T>>(value));
    } else if constexpr (std::is_same_v<T, std::string>) {
        writer.put(as_bytes(value));
    } else if constexpr (requires { writer.put(value); }) {
        writer.put(value);
    } else if constexpr (requires { value.begin(); }) {
        for (const auto& element : value) {
            write(writer, element);
        }
    } else {
        T::fields(value, [&](const auto&... members) { (write(writer, members), ...); });
    }
}

template <typename T>
void read(Reader& reader, T& value) {
    if constexpr (std::is_enum_v<T>) {
        std::underlying_type_t<T> number = 0;
        reader.get(number);
        value = static_cast<T>(number);
    } else if constexpr (std::is_same_v<T, std::string>) {
        value = as_text(reader.take(reader.left()));
    } else if constexpr (std::is_same_v<T, Bytes>) {
        value = reader.take(reader.left());
    } else if constexpr (requires { value.emplace_back(); }) {
        while (reader.left() > 0) {
            read(reader, value.emplace_back());
        }
    } else if constexpr (requires { reader.get(value); }) {
        reader.get(value);
    } else {
        T::fields(value, [&](auto&... members) { (read(reader, members), ...); });
        if constexpr (requires { value.valid(); }) {
            reader.require(value.valid());
        }
    }
}

template <typename Message>
Bytes encode(const Message& message, Buffer space) {
    Writer writer(space);
    write(writer, message);
    return writer.written();
}

// Nothing if the body is too short or too long, or if some part's valid() says no.
template <typename Message>
std::optional<Message> decode(Bytes body) {
    Reader reader(body);
    Message message{};
    read(reader, message);
    return reader.ok() && reader.left() == 0 ? std::optional(std::move(message)) : std::nullopt;
}

}  // namespace linmimd::udp
