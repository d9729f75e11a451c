// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sys/address.h"
#include "sys/fd.h"
#include "udp/bytes.h"

namespace linmimd::udp {

struct Route {
    sys::Address remote;
    // The address to answer from, without a port. Empty leaves the choice to the kernel.
    sys::Address local{};
};

// Packets of one size, to be sent with one system call.
class Batch {
public:
    // Empties it.
    void start(std::size_t packet_bytes);
    // Room for one more packet, which holds whatever was there before.
    Buffer add() { return Buffer(bytes_).subspan(packet_bytes_ * count_++, packet_bytes_); }
    [[nodiscard]] bool full() const { return count_ == most_; }
    [[nodiscard]] std::size_t count() const { return count_; }
    [[nodiscard]] Bytes packet(std::size_t i) const {
        return Bytes(bytes_).subspan(packet_bytes_ * i, packet_bytes_);
    }

    // The kernel's limits on one segmented send.
    static constexpr std::size_t kMostPackets = 64;
    static constexpr std::size_t kMostBytes = 65000;

private:
    std::vector<std::uint8_t> bytes_ = std::vector<std::uint8_t>(kMostBytes);
    std::size_t packet_bytes_ = 0;
    std::size_t count_ = 0;
    std::size_t most_ = 0;
};

// A non-blocking UDP socket that moves packets in batches, and never fragments them.
class Socket {
public:
    // A multicast address is joined, on `device` or else the one that the route gives.
    static Socket listening(const sys::Address& address, unsigned device = 0);
    // Bound to a free port of `from`, or of any address of the family.
    static Socket client(int family, const std::optional<sys::Address>& from = {});

    [[nodiscard]] const sys::Fd& fd() const { return fd_; }
    void set_multicast(int hops, unsigned device) const;

    // Passes on the packets that are waiting, up to a limit that lets other work run. Returns
    // whether there were any.
    bool receive(const std::function<void(Buffer, const Route&)>& handler) const;
    // Packets that arrived to find the buffer full.
    [[nodiscard]] std::uint32_t overflows() const;

    struct Sent {
        std::size_t packets = 0;
        int error = 0;  // why the rest were not
    };
    [[nodiscard]] Sent send(const Batch& batch, const sys::Address& to);
    // Returns 0 or errno.
    int send(Bytes packet, const Route& route) const;

private:
    explicit Socket(int family);

    sys::Fd fd_;
    int family_;
    bool can_segment_ = true;
};

// Whether a send's error is more than a full queue or an interruption. 0 is none.
bool is_lasting(int error);

// The largest payload that fits both `mtu` and the route to this address.
std::size_t largest_payload(const sys::Address& to, std::size_t mtu);

}  // namespace linmimd::udp
