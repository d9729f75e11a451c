// SPDX-License-Identifier: GPL-2.0-or-later
// Values at the bottlenecks that hosts and routers have, on Debian's kernels.
#include <catch2/catch.hpp>
#include <deque>
#include <future>

#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

// The sender's own interface becomes the bottleneck, with all the delay on the way back.
void make_own(const std::string& queue) {
    sh("tc -n n0 qdisc delete dev h0 root\n"
       "tc -n n0 qdisc add dev h0 root handle 1: tbf rate 10mbit burst 2000 limit 100\n"
       "tc -n n0 qdisc add dev h0 parent 1:1 " +
       queue + "\ntc -n n1 qdisc change dev h1 root handle 1: netem limit 1000 delay 20ms");
}

std::vector<double> dear_and_cheap(const Rig& rig) {
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    return rates_of(streams, 2s, 2s);
}

}  // namespace

TEST_CASE("on the sender's own interface the dearer flow wins", "[bottlenecks]") {
    const Rig rig;
    make_own(
        GENERATE("pfifo", "fq", "fq_codel", "fq; ip netns exec n0 linmimd enable h0 --rtt 20ms"));
    CHECK(dear_and_cheap(rig)[0] > 0.9 * kFull);
}

TEST_CASE("without host_price or the delay price it does not", "[bottlenecks]") {
    const WithParameter loss_alone("delay_target_us", "0");
    const WithParameter off("host_price", "N");
    const Rig rig;
    make_own("fq");
    CHECK(dear_and_cheap(rig)[0] < 0.6 * kFull);
}

TEST_CASE("a class of htb that holds one flow back costs the others nothing", "[bottlenecks]") {
    const Rig rig;
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    sh(R"(tc -n n0 qdisc delete dev h0 root
          tc -n n0 qdisc add dev h0 root handle 1: htb default 1
          tc -n n0 class add dev h0 parent 1: classid 1:1 htb rate 2mbit
          tc -n n0 class add dev h0 parent 1: classid 1:2 htb rate 10mbit)");
    sys::set_option(streams[1].sender, SOL_SOCKET, SO_PRIORITY, 0x10002, "SO_PRIORITY");
    CHECK(rates_of(streams, 2s, 2s)[1] > 0.9 * kFull);
}

TEST_CASE("fq's cap on each flow is no price", "[bottlenecks]") {
    const Rig rig;
    make_own("fq maxrate 4mbit");
    CHECK(dear_and_cheap(rig)[1] > 0.9 * 0.4 * kFull);
}

TEST_CASE("nor are the packets that fq holds for a socket's own delay or pace", "[bottlenecks]") {
    const Rig rig;
    make_own("fq");
    std::deque<BulkStream> streams;
    sys::set_option(streams.emplace_back(rig).sender, SOL_SOCKET, SO_MAX_PACING_RATE, 500'000,
                    "SO_MAX_PACING_RATE");
    REQUIRE(set_val(streams[0].sender, 50000) == 0);
    for (int i = 0; i < 3; ++i) {
        const sys::Fd& other = streams.emplace_back(rig).sender;
        sys::set_option(other, IPPROTO_TCP, TCP_TX_DELAY, 300'000, "TCP_TX_DELAY");
        sys::set_option(other, SOL_SOCKET, SO_MAX_PACING_RATE, 50'000, "SO_MAX_PACING_RATE");
    }
    CHECK(rates_of(streams, 3s, 3s)[0] > 3.8);
}

TEST_CASE("a dear reply beside cheap bulk is no slower than with CUBIC", "[bottlenecks]") {
    const auto reply_time = [](const std::string& cc) {
        const Rig rig;
        make_own("pfifo limit 100");
        BulkStream bulk(rig, cc);
        set_val(bulk.sender, 200000);
        auto running = std::async(std::launch::async, [&] { bulk.run(5s); });
        Stream replies(rig, cc, cc);
        Seconds total{};
        for (int i = 0; i < 3; ++i) {
            replies.run(1s, Rate{0});
            total += replies.deliver(300000);
        }
        return total;
    };
    CHECK(reply_time("linmimd").count() <= reply_time("cubic").count());
}

TEST_CASE("on a FIFO the link changes hands within 8 s of the values", "[outcome]") {
    const Rig rig({.rate = "10mbit", .delay = "20ms", .buffer = 33});
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    streams.emplace_back(rig);
    std::vector<double> shares;
    for (std::size_t turn = 0; turn < 5; ++turn) {
        REQUIRE(set_val(streams[turn % 2].sender, 1000000) == 0);
        REQUIRE(set_val(streams[1 - turn % 2].sender, 200000) == 0);
        shares.push_back(rates_of(streams, 8s, 4s)[turn % 2] / kFull);
    }
    std::ranges::sort(shares);
    CAPTURE(shares);
    CHECK(shares[2] >= 0.9);
    CHECK(shares[0] >= 0.85);
}

TEST_CASE("a rate below the link's speed is the rate that flows get", "[bottlenecks]") {
    const Rig rig({.rate = "100mbit", .buffer = 1000});
    const MarkerOn marker(GENERATE("qdisc", "bpf"), "n0", "h0", "rate 10mbit rtt 20ms",
                          "parent 2:1");
    BulkStream backup(rig);
    REQUIRE(set_val(backup.sender, 250000) == 0);
    {
        BulkStream urgent(rig);
        auto running = std::async(std::launch::async, [&] { backup.run(4s); });
        urgent.run(2s);
        CHECK(urgent.run(2s).mbps == Approx(kFull).epsilon(0.1));
    }
    // It has no queue to watch, so it waits out eight missing marks, at four packets a second.
    backup.run(9s);
    CHECK(backup.run(2s).mbps == Approx(kFull).epsilon(0.1));
}

TEST_CASE("at an L4S queue the dearer flow wins, and a classic one gets little", "[l4s]") {
    const Rig rig({.rate = "20mbit"});
    sh("tc -n n0 qdisc replace dev h0 parent 2:1 handle 4: dualpi2");
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    std::vector<double> rates = rates_of(streams, 3s, 4s);
    CHECK(rates[0] > 0.9 * 2 * kFull);
    CHECK(rates[1] < 0.05 * 2 * kFull);
    CHECK(streams[0].run(1s).retransmitted < 0.001);
    streams.emplace_back(rig, "cubic");
    rates = rates_of(streams, 4s, 4s);
    CHECK(rates[2] < rates[0] / 2);
}

TEST_CASE("the qdiscs under mq charge one price, while they have one rate", "[bottlenecks]") {
    const FrameWire wire(2);
    // Only the first queue carries anything.
    sh(R"(ip netns exec wire sh -ec 'tc qdisc add dev out root handle 1: mq
          echo 1 >/sys/class/net/out/queues/tx-0/xps_cpus
          for n in 1 2; do tc qdisc add dev out parent 1:$n handle 2$n: raem rate 2mbit rtt 50ms; done')");
    const auto markers = [&] {
        wire.send(udp_frame(AF_INET, Ecn::kDense), Rate::from_mbps(3), 2s);
        Json both = Json::parse(sh("ip netns exec wire linmimd raem show --json"))["markers"];
        std::sort(both.begin(), both.end(),
                  [](const Json& a, const Json& b) { return a["marks"] > b["marks"]; });
        return both;
    };
    const Json shared = markers();
    CHECK(shared[1]["marks"] == 0);
    CHECK(shared[1]["price"] > 1);
    CHECK(shared[1]["price"].get<double>() ==
          Approx(shared[0]["price"].get<double>()).epsilon(0.05));
    sh("tc -n wire qdisc change dev out parent 1:2 handle 22: raem rate 3mbit");
    const Json apart = markers();
    CHECK(apart[0]["price"] > 1);
    CHECK(apart[1]["price"] == 0);
}
