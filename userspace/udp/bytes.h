// SPDX-License-Identifier: GPL-2.0-or-later
// Numbers and bytes on the wire, most significant byte first.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>

namespace linmimd::udp {

using Bytes = std::span<const std::uint8_t>;
using Buffer = std::span<std::uint8_t>;

inline Bytes as_bytes(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
inline std::string_view as_text(Bytes bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Unlike std::ranges::copy, which goes a byte at a time from const bytes, this is a memmove.
inline void copy(Bytes from, Buffer to) {
    assert(from.size() <= to.size());
    std::copy_n(from.data(), from.size(), to.data());
}

// The caller must have made room.
class Writer {
public:
    explicit Writer(Buffer buffer) : buffer_(buffer) {}

    template <std::unsigned_integral T>
    void put(T number) {
        const Buffer place = take(sizeof(T));
        for (std::size_t i = 0; i < sizeof(T); ++i) {
            place[i] = static_cast<std::uint8_t>(number >> (8 * (sizeof(T) - 1 - i)));
        }
    }
    void put(Bytes bytes) { copy(bytes, take(bytes.size())); }

    // The next bytes, for the caller to fill.
    Buffer take(std::size_t count) {
        assert(count <= buffer_.size() - size_);
        size_ += count;
        return buffer_.subspan(size_ - count, count);
    }
    [[nodiscard]] Bytes written() const { return buffer_.first(size_); }

private:
    Buffer buffer_;
    std::size_t size_ = 0;
};

// Past the end it yields zeroes and is no longer ok(), so a parser need check only once.
class Reader {
public:
    explicit Reader(Bytes bytes) : rest_(bytes) {}

    template <std::unsigned_integral T>
    void get(T& number) {
        number = 0;
        for (const std::uint8_t byte : take(sizeof(T))) {
            number = static_cast<T>(static_cast<std::uint64_t>(number) << 8U | byte);
        }
    }
    void get(Buffer bytes) { copy(take(bytes.size()), bytes); }

    Bytes take(std::size_t count) {
        require(count <= rest_.size());
        const Bytes taken = rest_.first(ok_ ? count : 0);
        rest_ = ok_ ? rest_.subspan(count) : Bytes();
        return taken;
    }
    void require(bool condition) { ok_ = ok_ && condition; }
    [[nodiscard]] std::size_t left() const { return rest_.size(); }
    [[nodiscard]] bool ok() const { return ok_; }

private:
    Bytes rest_;
    bool ok_ = true;
};

}  // namespace linmimd::udp
