// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "model/json.h"
#include "sys/process.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

TEST_CASE("the loss fraction settles near epsilon times val, as the value changes mid-flow",
          "[outcome]") {
    const WithParameter loss_alone("delay_target_us", "0");
    const Rig rig({.delay = "20ms", .buffer = 33});
    BulkStream stream(rig);
    for (const double val : {1.0, 0.5, 0.25}) {
        REQUIRE(set_val(stream.sender, val_to_ppm(val)) == 0);
        stream.run(2s);
        const Stream::Period period = stream.run(Seconds(4 / val));
        const double bid = std::stod(parameter("epsilon_ppm")) / 1e6 * val;
        CAPTURE(val);
        CHECK(period.retransmitted == Approx(bid).epsilon(0.4));
        CHECK(period.mbps > 0.95 * kFull);
        CHECK(flow_info(stream.sender).price_ppb / 1e9 == Approx(bid).epsilon(0.8));
    }
}

TEST_CASE("stock iperf3 needs only the sysctl", "[tcp]") {
    const Rig rig({.ipv6 = GENERATE(false, true)});
    const Json report = Json::parse(sh(R"(
        ip netns exec n0 sysctl -qw net.ipv4.tcp_congestion_control=linmimd
        ip netns exec n1 iperf3 -s -1 >/dev/null &
        sleep 1
        ip netns exec n0 iperf3 -J -t 3 -O 1 -c )" +
                                       rig.receiver().address.host()));
    CHECK(report["end"]["sender_tcp_congestion"] == "linmimd");
    CHECK(report["end"]["sum_received"]["bits_per_second"].get<double>() > 0.9 * kFull * 1e6);
}

TEST_CASE("bytes arrive intact and at speed on a bad path", "[tcp]") {
    const Rig rig;
    double least = 0;
    SECTION("reordering") {
        rig.impair("delay 10ms reorder 25%");
        least = 0.7;
    }
    SECTION("a policer at half the rate") {
        sh("tc -n n1 qdisc replace dev h1 clsact\n"
           "tc -n n1 filter add dev h1 ingress matchall action police rate 5mbit burst 15k drop");
        least = 0.4;
    }
    Stream stream(rig);
    sys::set_option(stream.sender, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 20000, "TCP_NOTSENT_LOWAT");
    stream.run(2s);
    CHECK(stream.run(5s).mbps > least * kFull);
    CHECK_NOTHROW(stream.drain());
}

TEST_CASE("bytes arrive intact under heavy loss, at a trickle", "[tcp]") {
    const Rig rig;
    std::deque<BulkStream> streams;
    for (int i = 0; i < 7; ++i) {
        const sys::Fd& sender = streams.emplace_back(rig).sender;
        sys::set_option(sender, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 20000, "TCP_NOTSENT_LOWAT");
        sys::set_option(streams.back().receiver, SOL_SOCKET, SO_RCVLOWAT, 1, "SO_RCVLOWAT");
    }
    // This is four times the greatest bid, and any one flow may meet a chain of timeouts.
    rig.impair("delay 10ms loss 10%");
    std::vector<double> rates = rates_of(streams, 2s, 3s);
    std::ranges::sort(rates);
    CHECK(rates[3] > 0.01 * kFull);
    for (Stream& stream : streams) {
        CHECK_NOTHROW(stream.drain());
    }
}

TEST_CASE("a bulk flow with a low TCP_NOTSENT_LOWAT is not taken for a short reply", "[outcome]") {
    const Rig rig({.rate = "50mbit", .delay = "10ms", .buffer = 85});
    rig.impair("delay 10ms loss 0.5%");
    const bool by_sysctl = GENERATE(false, true);
    CAPTURE(by_sysctl);
    BulkStream stream(rig);
    if (by_sysctl) {
        inside("n0", "sysctl net.ipv4.tcp_notsent_lowat=16384");
    } else {
        sys::set_option(stream.sender, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 16384, "TCP_NOTSENT_LOWAT");
    }
    stream.run(4s);
    CHECK(stream.run(6s).mbps > 0.9 * 5 * kFull);
}

TEST_CASE("reordering in the first flight does not end the start", "[outcome]") {
    const Rig rig;
    rig.impair("delay 10ms reorder 25%");
    std::vector<double> times(32);
    for (double& time : times) {
        time = Stream(rig).deliver(100'000).count();
    }
    std::ranges::sort(times);
    CAPTURE(times);
    // Some starts stay ended, since a receiver does not report every packet that it got twice.
    // Where all stay ended, the quartile is near 0.29.
    CHECK(times[times.size() / 4] < 0.23);
    CHECK(times.back() < 2);
}

TEST_CASE("a flow survives an outage of 5 s and refills the link", "[tcp]") {
    const Rig rig;
    Stream stream(rig);
    stream.run(1s);
    rig.impair("delay 10ms loss 100%");
    stream.run(5s);
    CHECK(flow_info(stream.sender).window <= 2);
    rig.impair("delay 10ms loss 0%");
    stream.run(4s);  // the timer has backed off for up to 3 s more
    CHECK(stream.run(1s).mbps > 0.9 * kFull);
    CHECK_NOTHROW(stream.drain());
}

TEST_CASE("a spurious timeout is undone", "[tcp]") {
    const Rig rig;
    Stream stream(rig);
    stream.run(1s);
    // The ACKs stall, and nothing is lost.
    sh("tc -n n1 qdisc change dev h1 root handle 1: netem limit 1000 delay 500ms rate 1gbit");
    stream.run(100ms);
    sh("tc -n n1 qdisc change dev h1 root handle 1: netem limit 1000 delay 10ms rate 1gbit");
    stream.run(1s);
    CHECK(stream.run(1s).mbps > 0.9 * kFull);
}

TEST_CASE("a handshake that times out, needlessly or not, still leads to a full link", "[tcp]") {
    const Rig rig;
    rig.impair(GENERATE("delay 10ms loss 100%", "delay 1200ms"));
    const sys::Child repair(
        {"sh", "-c",
         "sleep 0.5; tc -n n0 qdisc change dev h0 root handle 1: netem delay 10ms loss 0%"});
    Stream stream(rig);
    stream.run(2s);
    CHECK(stream.run(1s).mbps > 0.8 * kFull);
}

TEST_CASE("a trickle earns no window", "[tcp]") {
    const Rig rig;
    Stream stream(rig);
    if (GENERATE(false, true)) {
        stream.run(1s);
        stream.drain();
    }
    const __u32 before = flow_info(stream.sender).window;
    stream.run(5s, Rate::from_mbps(0.5));
    CHECK(flow_info(stream.sender).window <= before + 1);
    CHECK(flow_info(stream.sender).state == LINMIMD_APP_LIMITED);
    stream.run(500ms);
    CHECK(stream.run(1s).mbps > 0.9 * kFull);
}

TEST_CASE("a small receive window earns no window", "[tcp]") {
    const Rig rig;
    sh("ip netns exec n1 sysctl -w net.ipv4.tcp_rmem='4096 16384 16384'");
    Stream stream(rig);
    stream.run(4s);
    CHECK(flow_info(stream.sender).window <= 24);
    CHECK(flow_info(stream.sender).state == LINMIMD_RECEIVER_LIMITED);
}

TEST_CASE("an idle flow restarts from the initial window", "[tcp]") {
    const Rig rig;
    Stream stream(rig);
    stream.run(1s);
    stream.drain();
    REQUIRE(flow_info(stream.sender).window > 15);
    stream.run(3s, Rate{0});
    stream.run(5ms);
    CHECK(flow_info(stream.sender).window == 10);
}

TEST_CASE("a live socket switches to linmimd and back", "[tcp]") {
    const Rig rig;
    Stream stream(rig, "cubic");
    for (const char* cc : {"cubic", "linmimd", "bbr", "linmimd", "reno"}) {
        CAPTURE(cc);
        sys::set_congestion_control(stream.sender, cc);
        CHECK(stream.run(1s).mbps > 0.75 * kFull);
    }
    CHECK_NOTHROW(stream.drain());
}
