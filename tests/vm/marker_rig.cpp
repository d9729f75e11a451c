// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/marker_rig.h"

#include <fmt/core.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include <array>
#include <thread>

#include "model/text.h"
#include "sys/netns.h"
#include "sys/process.h"

namespace linmimd::test {

std::string big_endian(unsigned value) {
    return {static_cast<char>(value >> 8U), static_cast<char>(value)};
}

std::string ip_packet(int family, Ecn ecn, std::size_t size, unsigned protocol) {
    constexpr unsigned kHops = 64;
    const auto bits = static_cast<unsigned>(ecn);
    std::string packet;
    if (family == AF_INET6) {
        packet = big_endian(0x6000U | bits << 4U) + big_endian(0) + big_endian(size - 40) +
                 big_endian(protocol << 8U | kHops);
    } else {
        const unsigned sum = (0x4500U | bits) + size + (kHops << 8U | protocol);
        packet = big_endian(0x4500U | bits) + big_endian(size) + std::string(4, '\0') +
                 big_endian(kHops << 8U | protocol) + big_endian(~(sum + (sum >> 16U)));
    }
    packet.resize(size);
    return packet;
}

sys::Fd packet_socket(const char* device, std::uint16_t protocol) {
    sys::Fd socket = sys::open_socket(AF_PACKET, SOCK_RAW);
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(protocol);
    address.sll_ifindex = static_cast<int>(if_nametoindex(device));
    sys::check(bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof(address)), "bind");
    return socket;
}

std::string_view untagged(std::string_view frame) {
    frame.remove_prefix(2 * ETH_ALEN);
    while (frame.size() >= 6 && (frame.starts_with(big_endian(ETH_P_8021Q)) ||
                                 frame.starts_with(big_endian(ETH_P_8021AD)))) {
        frame.remove_prefix(4);
    }
    return frame;
}

MarkerOn::MarkerOn(std::string kind, std::string netns, std::string device,
                   const std::string& options, std::string place)
    : kind_(std::move(kind)),
      netns_(std::move(netns)),
      device_(std::move(device)),
      place_(std::move(place)) {
    sh(command(kind_ == "qdisc" ? "replace" : "attach", options));
}

std::string MarkerOn::command(const std::string& verb, const std::string& options) const {
    if (kind_ == "qdisc") {
        return fmt::format("tc -n {} qdisc {} dev {} {} raem {}", netns_, verb, device_, place_,
                           options);
    }
    std::string line = fmt::format("ip netns exec {} linmimd raem {} {}", netns_, verb, device_);
    bool is_name = true;
    for (const std::string& word : split(options, ' ')) {
        line += (is_name ? " --" : " ") + word;
        is_name = !is_name;
    }
    return line;
}

Json MarkerOn::show() const {
    return Json::parse(sh(
        fmt::format("ip netns exec {} linmimd raem show {} --json", netns_, device_)))["markers"]
        .at(0);
}

std::string udp_frame(int family, Ecn ecn, const std::vector<std::uint16_t>& tags) {
    std::string frame(2 * ETH_ALEN, '\2');
    for (const std::uint16_t tag : tags) {
        frame += big_endian(tag) + big_endian(7);
    }
    frame += big_endian(family == AF_INET ? ETH_P_IP : ETH_P_IPV6);
    return frame + ip_packet(family, ecn, ETH_FRAME_LEN - frame.size());
}

FrameWire::FrameWire(int queues) {
    sh(fmt::format(R"(ip netns add wire
          ip netns exec wire sysctl -w net.ipv6.conf.default.disable_ipv6=1
          ip -n wire link add out up numtxqueues {0} type veth peer name in numrxqueues {0}
          ip -n wire link set in up)",
                   queues));
    const sys::InNamespace inside("wire");
    out_ = packet_socket("out", 0);
    in_ = packet_socket("in", ETH_P_ALL);
}

FrameWire::~FrameWire() {
    sh_status("ip netns delete wire");
}

FrameWire::Tally FrameWire::send(const std::string& frame, Rate rate, Seconds time) const {
    const std::string_view plain = untagged(frame);
    const bool is_ipv6 = plain.starts_with(big_endian(ETH_P_IPV6));
    const std::string marked =
        std::string(plain.substr(0, 2)) +
        ip_packet(is_ipv6 ? AF_INET6 : AF_INET, Ecn::kMarked, plain.size() - 2);
    const Seconds gap(static_cast<double>(frame.size()) / rate.bytes_per_second());
    const auto start = std::chrono::steady_clock::now();
    Tally tally;
    std::array<char, 2048> buffer{};
    for (; tally.sent * gap < time; ++tally.sent) {
        std::this_thread::sleep_until(start + tally.sent * gap);
        if (::send(out_.get(), frame.data(), frame.size(), 0) < 0 && errno != ENOBUFS) {
            sys::throw_errno("send");
        }
        for (long size = 0;
             (size = recv(in_.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) > 0;) {
            const std::string_view got = untagged({buffer.data(), static_cast<std::size_t>(size)});
            ++tally.received;
            tally.marked += got == marked ? 1 : 0;
            tally.damaged += got != marked && got != plain ? 1 : 0;
        }
    }
    return tally;
}

std::string inside(const std::string& netns, const std::string& script) {
    return sh("ip netns exec " + netns + " sh -ec " + sys::shell_quote(script));
}

std::string in_wire(const std::string& script) {
    return inside("wire", script);
}

}  // namespace linmimd::test
