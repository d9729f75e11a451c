// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <list>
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
    bool marked = false;  // the packet that came by it has ECN's CE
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

// A non-blocking UDP socket that moves packets in batches, and does not fragment them.
class Socket {
public:
    // A multicast address is joined, on `device` or else the one that the route gives.
    static Socket listening(const sys::Address& address, unsigned device = 0);
    // The same, but :: stands for IPv4 too, which then gets a socket of its own.
    static std::list<Socket> listening_to_all(const sys::Address& address, unsigned device = 0);
    // Bound to a free port of `from`, or of any address of the family.
    static Socket client(int family, const std::optional<sys::Address>& from = {});
    // Bound to this port of every address of the family; 0 is any free one.
    static Socket on_port(int family, std::uint16_t port);

    [[nodiscard]] const sys::Fd& fd() const { return fd_; }
    void set_multicast(int hops, unsigned device) const;
    // The last resort where packets have stopped fitting and cannot be made smaller.
    void allow_fragments();

    // Passes on the packets that are waiting, up to a limit that lets other work run. Returns
    // whether there were any.
    bool receive(const std::function<void(Buffer, const Route&)>& handler) const;
    // Packets that arrived to find the buffer full.
    [[nodiscard]] std::uint32_t overflows() const;

    struct Sent {
        std::size_t packets = 0;
        int error = 0;  // why the rest were not
    };
    // ECT(1) asks a marker for its price, so the peer must report the marks.
    [[nodiscard]] Sent send(const Batch& batch, const Route& route, bool ect);
    // Returns 0 or errno.
    int send(Bytes packet, const Route& route) const;

private:
    explicit Socket(int family);

    sys::Fd fd_;
    int family_;
    bool can_segment_ = true;
};

// Whether a send's error is more than a full queue or an interruption. 0 is none. Even such an
// error may pass, as when a link blinks, so it matters only if the peer stays silent.
bool is_lasting(int error);

// The largest payload that fits both `mtu` and the route to this address, as far as this host
// knows. For a group, `device` may override the route.
std::size_t largest_payload(const sys::Address& to, std::size_t mtu, unsigned device = 0);

}  // namespace linmimd::udp
