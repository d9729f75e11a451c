// SPDX-License-Identifier: GPL-2.0-or-later
// Everyday traffic that the lab's scenarios cannot describe.
#include <catch2/catch.hpp>
#include <future>
#include <thread>

#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

TEST_CASE("a large reply after small ones is not paced by the time that the peer thought",
          "[outcome]") {
    const auto large_reply = [](const std::string& cc) {
        const Rig rig({.rate = "1gbit", .delay = "100us", .buffer = 1000});
        Stream stream(rig, cc, cc);
        Seconds last{};
        for (int i = 1; i <= 30; ++i) {
            // The next request carries the ACK of each reply.
            sys::set_option(stream.receiver, IPPROTO_TCP, TCP_QUICKACK, 0, "TCP_QUICKACK");
            last = stream.deliver(i % 10 == 0 ? 100000 : 200);
            std::this_thread::sleep_for(20ms);
            REQUIRE(send(stream.receiver.get(), "?", 1, 0) == 1);
            std::this_thread::sleep_for(200us);
        }
        return last;
    };
    CHECK(large_reply("linmimd").count() < large_reply("cubic").count() + 0.001);
}

TEST_CASE("a flow keeps its link when the way back becomes twenty times as long", "[outcome]") {
    const Rig rig({.rate = "10mbit", .delay = "1ms", .buffer = 100});
    marker_on("qdisc", "rate 10mbit rtt 10ms");
    BulkStream stream(rig);
    stream.run(2s);
    sh("tc -n n1 qdisc change dev h1 root handle 1: netem limit 1000 delay 40ms");
    stream.run(5s);
    CHECK(stream.run(5s).mbps > 0.9 * kFull);
}

TEST_CASE("a cheap flow without ECN does not pass for other traffic", "[outcome]") {
    const Rig rig({.rate = "20mbit", .buffer = 100});
    marker_on("qdisc", "rate 20mbit rtt 20ms");
    sh("ip netns exec n1 sysctl -qw net.ipv4.tcp_ecn=0");
    Stream cheap(rig, LINMIMD_CC_NAME, "cubic");
    REQUIRE_FALSE(has_ecn(cheap.sender));
    REQUIRE(set_val(cheap.sender, 200000) == 0);
    auto running = std::async(std::launch::async, [&] { cheap.run(12s); });
    BulkStream dear(rig);
    dear.run(8s);
    CHECK(dear.run(4s).mbps > 0.85 * 2 * kFull);
}

TEST_CASE("flows names the long queue where ECT(1) is rewritten before the marker", "[outcome]") {
    // By default the flow would find that the marks are classic, and keep the queue short itself.
    const WithParameter loss_alone("delay_target_us", "0");
    const bool rewritten = GENERATE(false, true);
    const Rig rig({.rate = "20mbit", .delay = "5ms", .buffer = 100});
    marker_on("qdisc", "rate 20mbit rtt 10ms");
    if (rewritten) {
        sh(R"(tc -n n0 qdisc replace dev h0 clsact
              tc -n n0 filter add dev h0 egress protocol ip u32 match u8 1 3 at 1 \
                  action pedit munge offset 1 u8 set 2 retain 3 pipe action csum ip)");
    }
    BulkStream stream(rig);
    auto running = std::async(std::launch::async, [&] { stream.run(8s); });
    std::this_thread::sleep_for(7s);
    CHECK((sh("ip netns exec n0 linmimd flows --json").find("late-marks") != std::string::npos) ==
          rewritten);
}
