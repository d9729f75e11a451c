// SPDX-License-Identifier: GPL-2.0-or-later
// Connecting through firewalls that dislike ECN, and to peers that know nothing of linmimd.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "sys/process.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

// Drops, in both directions, the packets that have these TCP flags and, if asked, ECT.
void firewall(bool ipv6, int flags, bool only_ect) {
    std::string ect;
    if (only_ect) {
        ect = ipv6 ? "match u8 BIT0 BIT0 at 1" : "match u8 BIT BIT at 1";
    }
    for (const char* end : {"0", "1"}) {
        sh(fmt::format(R"(tc -n n{0} qdisc replace dev h{0} clsact
            for bit in 1 2; do
                tc -n n{0} filter add dev h{0} ingress protocol {1} u32 match u8 {2:#x} {2:#x} at {3} \
                    $(echo {4} | sed s/BIT/0x$bit/g) action drop
            done)",
                       end, ipv6 ? "ipv6" : "ip", flags, ipv6 ? 53 : 33, ect));
    }
}

Seconds since(std::chrono::steady_clock::time_point start) {
    return std::chrono::steady_clock::now() - start;
}

constexpr int kSyn = 0x02;
constexpr int kAsksForEcn = 0xc2;

}  // namespace

TEST_CASE("the handshake is not ECT, and a stock host grants ECN", "[ecn]") {
    const bool ipv6 = GENERATE(false, true);
    const std::string receiver = GENERATE("linmimd", "cubic");
    const Rig rig({.ipv6 = ipv6});
    sh("for n in n0 n1; do ip netns exec $n sysctl -w net.ipv4.tcp_ecn=2; done");
    firewall(ipv6, kSyn, true);
    const Stream stream(rig, "linmimd", receiver);
    CHECK(sys::tcp_statistics(stream.sender).tcpi_total_retrans == 0);
    CHECK(has_ecn(stream.sender));
}

TEST_CASE("nor is it where a policy grants ECN for a stock listener", "[ecn]") {
    const Rig rig;
    firewall(false, kSyn, true);
    sys::run_checked({"linmimd", "policy", "apply", "/dev/stdin"}, "[[rule]]\nval = 0.5");
    const Stream stream(rig, "cubic", "cubic");
    sh("linmimd policy clear");
    CHECK(sys::congestion_control(stream.receiver) == LINMIMD_CC_NAME);
    CHECK(sys::tcp_statistics(stream.sender).tcpi_total_retrans == 0);
    CHECK(has_ecn(stream.sender));
}

TEST_CASE("where asking for ECN is fatal, the third SYN does without", "[ecn]") {
    const bool ipv6 = GENERATE(false, true);
    const Rig rig({.ipv6 = ipv6});
    firewall(ipv6, kAsksForEcn, false);
    const auto start = std::chrono::steady_clock::now();
    Stream stream(rig);
    // The second wait is 1 s on newer kernels, and 2 s on older ones.
    CHECK(since(start).count() == Approx(2.6).margin(0.65));
    CHECK(!has_ecn(stream.sender));

    REQUIRE(set_val(stream.sender, 123456) == 0);
    sys::set_congestion_control(stream.sender, LINMIMD_CC_NAME);
    CHECK(get_val(stream.sender) == 123456);
}

TEST_CASE("a SYN that an ECN ramp drops does not cost the connection its ECN", "[ecn]") {
    const Rig rig;
    sh(R"(tc -n n1 qdisc replace dev h1 clsact
          tc -n n1 filter add dev h1 ingress protocol ip u32 match u8 2 2 at 33 match u8 0 3 at 1 action drop)");
    const Stream stream(rig, "linmimd", GENERATE("linmimd", "cubic"));
    CHECK(sys::tcp_statistics(stream.sender).tcpi_total_retrans == 1);
    CHECK(has_ecn(stream.sender));
}

TEST_CASE("where every ECT packet is dropped, a connection goes on without", "[ecn]") {
    const Rig rig;
    firewall(false, 0, true);
    Stream stream(rig);
    stream.run(2s);
    CHECK(stream.run(1s).mbps > 0.9 * Rig::kGoodputMbps);
}
