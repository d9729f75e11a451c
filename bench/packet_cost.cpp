// SPDX-License-Identifier: GPL-2.0-or-later
// Runs in the guest. It prints the instructions that sending one packet takes with each queue.
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <chrono>

#include "sys/process.h"
#include "sys/sockets.h"

using namespace linmimd;

namespace {

// The guest's clock counts instructions, and this loop is never idle.
double instructions_per_packet() {
    constexpr int kPackets = 20000;
    const sys::Fd socket = sys::open_socket(AF_INET, SOCK_DGRAM);
    sys::set_option(socket, IPPROTO_IP, IP_TOS, 2, "IP_TOS");  // ECN-capable
    sys::connect(socket, *sys::Address::numeric("192.0.2.2", 9));
    const std::array<char, 1472> payload{};
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < kPackets; ++i) {
        sys::check(send(socket.get(), payload.data(), payload.size(), 0), "send");
    }
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start)
               .count() /
           kPackets;
}

}  // namespace

int main() {
    if (access("/job", F_OK) != 0) {
        std::fputs("packet-cost runs only in the guest; use make bench\n", stderr);
        return 1;
    }
    // The markers' rate is a little over what the loop sends, so they are busy but not overrun.
    // Under a shaper, since the root of an idle device would be bypassed.
    const auto with = [](const std::string& leaf, const std::string& more = "") {
        sys::run_checked(
            {"sh", "-ec",
             "ip link delete sink 2>/dev/null || true; ip link add sink up type dummy\n"
             "ip address add 192.0.2.1/24 dev sink\n"
             "tc qdisc add dev sink root handle 1: tbf rate 100gbit burst 1m limit 1m\n"
             "tc qdisc add dev sink parent 1:1 " +
                 leaf + "\n" + more});
        return instructions_per_packet();
    };
    const double plain = with("pfifo");
    const double mbit = 1514 * 8e3 / plain;
    fmt::print("pfifo {:.0f}\nfq_codel {:.0f}\nraem {:.0f}\nraem-bpf {:.0f}\n", plain,
               with("fq_codel"), with(fmt::format("raem rate {:.0f}mbit", mbit)),
               with("pfifo", fmt::format("linmimd raem attach sink --rate {:.0f}mbit", mbit)));
}
