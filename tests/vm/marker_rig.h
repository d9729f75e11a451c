// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/json.h"
#include "vm/rig.h"

namespace linmimd::test {

// Either marker on a device, driven through the commands that an operator would use.
class MarkerOn {
public:
    // `kind` is "qdisc" or "bpf". Options are written as for tc; `place` is the qdisc's.
    MarkerOn(std::string kind, std::string netns, std::string device, const std::string& options,
             std::string place = "root");

    [[nodiscard]] std::string change_command(const std::string& options) const {
        return command("change", options);
    }
    [[nodiscard]] Json show() const;

private:
    [[nodiscard]] std::string command(const std::string& verb, const std::string& options) const;

    std::string kind_;
    std::string netns_;
    std::string device_;
    std::string place_;
};

enum class Ecn : std::uint8_t { kNone = 0, kDense = 1, kCapable = 2, kMarked = 3 };

// The low 16 bits, as on the wire.
std::string big_endian(unsigned value);
// An IP header without addresses, and zeroes up to this size.
std::string ip_packet(int family, Ecn ecn, std::size_t size, unsigned protocol = IPPROTO_UDP);
// What follows a frame's tags. The receiver strips the outer one.
std::string_view untagged(std::string_view frame);
sys::Fd packet_socket(const char* device, std::uint16_t protocol);

// An Ethernet frame of 1514 bytes that holds a UDP packet, behind these VLAN tags.
std::string udp_frame(int family, Ecn ecn, const std::vector<std::uint16_t>& tags = {});

// A bare veth pair, "out" to "in", in the namespace "wire", with packet sockets on both ends.
class FrameWire {
public:
    struct Tally {
        int sent = 0;
        int received = 0;
        int marked = 0;
        int damaged = 0;  // changed in any way but a mark, or with a wrong checksum
    };

    explicit FrameWire(int queues = 1);
    FrameWire(const FrameWire&) = delete;
    FrameWire& operator=(const FrameWire&) = delete;
    ~FrameWire();

    // Sends copies of a frame at an even rate, and counts what comes out.
    Tally send(const std::string& frame, Rate rate, Seconds time) const;

private:
    sys::Fd out_;
    sys::Fd in_;
};

// sh() in a namespace, and in a FrameWire's.
std::string inside(const std::string& netns, const std::string& script);
std::string in_wire(const std::string& script);

// On the way from a Rig's sender to its receiver.
inline MarkerOn marker_on(const std::string& kind,
                          const std::string& options = "rate 10mbit rtt 20ms") {
    return {kind, "n0", "h0", options, "parent 2:1 handle 4:"};
}

}  // namespace linmimd::test
