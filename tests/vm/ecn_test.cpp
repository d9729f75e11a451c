// SPDX-License-Identifier: GPL-2.0-or-later
// TCP through the markers.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <deque>
#include <future>
#include <thread>

#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

const Wire kDeep{.buffer = 200};

double queue_ms(const Stream& stream) {
    return sys::tcp_statistics(stream.sender).tcpi_rtt / 1e3 - 20;
}

// How many packets of one ECN code point have reached the receiver since the first call.
void count_ecn(int code) {
    sh(fmt::format(R"(tc -n n1 qdisc replace dev h1 clsact
                      tc -n n1 filter add dev h1 ingress prio 1 protocol ip u32 match ip dsfield {} 3 action ok)",
                   code));
}

int counted_ecn() {
    return std::stoi(sh("tc -n n1 -s filter show dev h1 ingress | awk '/Sent/ { print $4 }'"));
}

}  // namespace

TEST_CASE("linmimd pays its bid in marks, whatever the receiver's feedback", "[ecn]") {
    const std::string receiver = GENERATE("linmimd", "cubic");
    const Rig rig(kDeep);
    // Only kernels with Accurate ECN take this.
    if (GENERATE(false, true) &&
        sh_status("for n in n0 n1; do ip netns exec $n sysctl -w net.ipv4.tcp_ecn=3; done") != 0) {
        return;
    }
    const MarkerOn marker = marker_on("qdisc");
    Stream stream(rig, "linmimd", receiver, GENERATE(false, true));
    stream.run(2s);
    const double marks_before = marker.show()["marks"];
    // A window this small sees the price swing from moment to moment, so take its mean.
    auto running = std::async(std::launch::async, [&] { return stream.run(2s); });
    double charged = 0;
    double heard = 0;
    for (int look = 0; look < 8; ++look) {
        std::this_thread::sleep_for(170ms);
        const linmimd_info info = flow_info(stream.sender);
        heard += 1.0 * info.price_ppb / info.bid_ppb / 8;
        charged += marker.show()["price"].get<double>() / 8;
    }
    const Stream::Period period = running.get();
    const double marks = marker.show()["marks"].get<double>() - marks_before;
    CAPTURE(receiver);
    CHECK(period.retransmitted == 0);
    CHECK(period.mbps > 0.9 * kFull);
    CHECK(queue_ms(stream) < 8);
    const double packets = period.mbps * 1e6 * 2 / 8 / kPayloadBytes;
    CHECK(marks / packets == Approx(0.5).epsilon(0.1));
    CHECK(charged == Approx(1).epsilon(0.5));
    CHECK(heard == Approx(1).epsilon(0.2));
}

TEST_CASE("with bare it sends ECT(0), and pays epsilon times its value", "[ecn]") {
    const WithParameter bare("bare", "Y");
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on("qdisc");
    count_ecn(1);
    Stream stream(rig);
    stream.run(3s);
    const double marks_before = marker.show()["marks"];
    const Stream::Period period = stream.run(6s);
    const double packets = period.mbps * 1e6 * 6 / 8 / kPayloadBytes;
    CHECK(period.mbps > 0.9 * kFull);
    CHECK((marker.show()["marks"].get<double>() - marks_before) / packets ==
          Approx(0.024).epsilon(0.35));
    CHECK(counted_ecn() == 0);
}

TEST_CASE("a flow that marks have outbid takes the link back when the better one leaves",
          "[outcome]") {
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on("qdisc");
    BulkStream backup(rig);
    REQUIRE(set_val(backup.sender, 250000) == 0);
    {
        BulkStream urgent(rig);
        auto running = std::async(std::launch::async, [&] { urgent.run(10s); });
        backup.run(6s);
        const double outbid = backup.run(4s).mbps;
        CHECK(outbid > 0);
        CHECK(outbid < 0.1 * kFull);
    }
    backup.run(5s);
    CHECK(backup.run(1s).mbps > 0.8 * kFull);
}

TEST_CASE("between linmimd hosts every mark is echoed once", "[ecn]") {
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on(GENERATE("qdisc", "bpf"));
    Stream stream(rig);
    stream.run(2s);
    stream.drain();
    stream.run(100ms, Rate{0});
    CHECK(marker.show()["marks"] > 20);
    CHECK(marker.show()["marks"] == sys::tcp_statistics(stream.sender).tcpi_delivered_ce);
}

TEST_CASE("and so it is when the receiver's ACKs are deferred", "[ecn]") {
    // Packets arrive in bursts, while a reader that copies slowly holds the socket.
    const Rig rig({.rate = "1gbit", .delay = "1ms", .buffer = 1000});
    rig.impair("delay 1ms slot 100us 300us");
    // BBR takes no notice of the marks, and so gets many.
    const MarkerOn marker = marker_on("qdisc", "rate 50mbit rtt 2ms non-ecn spare limit 100000");
    // A marked packet that the receiver had no room for could not be echoed.
    sh("ip netns exec n1 sysctl -w net.ipv4.tcp_rmem='4096 33554432 33554432'");
    Stream stream(rig, "bbr");
    sys::set_option(stream.receiver, SOL_SOCKET, SO_RCVLOWAT, 60000, "SO_RCVLOWAT");
    stream.run(200ms);
    sys::set_option(stream.receiver, SOL_SOCKET, SO_RCVLOWAT, 1, "SO_RCVLOWAT");
    stream.drain();
    stream.run(100ms, Rate{0});
    const tcp_info sent = sys::tcp_statistics(stream.sender);
    REQUIRE(sent.tcpi_total_retrans == 0);
    CHECK(marker.show()["marks"] > 200);
    CHECK(marker.show()["marks"] == sent.tcpi_delivered_ce);
}

TEST_CASE("where the receiver declines ECN, nothing is sent as ECN-capable", "[ecn]") {
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on("qdisc");
    count_ecn(2);
    sh("ip netns exec n1 sysctl -w net.ipv4.tcp_ecn=0");
    Stream stream(rig, "linmimd", "cubic");
    stream.run(2s);
    CHECK(stream.run(4s).mbps > 0.9 * kFull);
    CHECK(queue_ms(stream) < 8);
    CHECK(marker.show()["early_drops"] > 0);
    CHECK(counted_ecn() == 0);
    CHECK(set_val(stream.sender, 5) == 0);
}

TEST_CASE("a CUBIC sender hears of its marks from a linmimd receiver", "[ecn]") {
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on("qdisc");
    Stream stream(rig, "cubic", "linmimd");
    stream.run(2s);
    const Stream::Period period = stream.run(3s);
    CHECK(period.retransmitted == 0);
    CHECK(period.mbps > 0.8 * kFull);
    // CUBIC's queue is a sawtooth, so one look could fall on its tip.
    double queue = 0;
    for (int look = 0; look < 10; ++look) {
        stream.run(130ms);
        queue += queue_ms(stream) / 10;
    }
    CHECK(queue < 10);
}

TEST_CASE("linmimd keeps going where the path clears the ECN bits", "[ecn]") {
    const Rig rig(kDeep);
    const MarkerOn marker = marker_on("qdisc");
    // Before the marker, chosen packets are dropped. After it, only the full buffer is left.
    const std::string where = GENERATE("-n n0 {} dev h0 {}egress", "-n n1 {} dev h1 {}ingress");
    const std::string device = where.substr(0, where.rfind('{'));
    sh("tc " + fmt::format(fmt::runtime(device), "qdisc replace") + "clsact\n" + "tc " +
       fmt::format(fmt::runtime(where), "filter add", "") +
       " protocol ip matchall action pedit munge ip dsfield set 0 pipe action csum ip");
    Stream stream(rig);
    stream.run(3s);
    CHECK(stream.run(3s).mbps > 0.8 * kFull);
    CHECK_NOTHROW(stream.drain());
}

TEST_CASE("with offloads on, a mark is one wire packet and parents' counts add up", "[ecn]") {
    const std::string kind = GENERATE("qdisc", "bpf");
    const std::string parent =
        GENERATE("htb default 1\n tc class add dev h0 parent 1: classid 1:1 htb rate 40mbit",
                 "tbf rate 40mbit burst 80k limit 1m");
    CAPTURE(kind, parent);
    const Rig rig({.rate = "1gbit", .delay = "2ms", .buffer = 1000});
    sh("ip netns exec n0 sh -ec 'ip link set h0 gso_max_segs 16\n sysctl -w "
       "net.ipv4.tcp_min_tso_segs=8\n"
       "tc qdisc delete dev h0 root\n tc qdisc add dev h0 root handle 1: " +
       parent + "'");
    if (kind == "bpf") {
        sh("ip netns exec n1 ethtool -K h1 gro on");
    }
    // Under the capacity, so that f(b) alone sets the count. BBR takes no notice of the marks.
    const MarkerOn marker(kind, "n0", "h0", "rate 40mbit rtt 20ms target 50ms gamma 0 c 0.15",
                          "parent 1:1");
    Stream stream(rig, "bbr", "linmimd");
    stream.run(1s, Rate::from_mbps(20));
    const double before = marker.show()["marks"];
    const Stream::Period period = stream.run(2s, Rate::from_mbps(20));
    const double load = period.mbps * kFrameBytes / kPayloadBytes;
    const double frequency =
        1514 / 0.0004 / 0.5 * std::pow(std::log(1 - load / 40) / 0.15, 2) / (load * 1e6 / 8);
    CHECK(marker.show()["marks"].get<double>() - before == Approx(2 * frequency).epsilon(0.25));
    stream.drain();
    stream.run(100ms, Rate{0});
    CHECK(marker.show()["marks"] == sys::tcp_statistics(stream.sender).tcpi_delivered_ce);
    for (const Json& qdisc : Json::parse(sh("tc -n n0 -s -j qdisc show dev h0"))) {
        CHECK(qdisc["backlog"] == 0);
        CHECK(qdisc["qlen"] == 0);
    }
}

TEST_CASE("with the paper's parameters, n Reno flows settle near the target load", "[outcome]") {
    const int flows = GENERATE(3, 5, 8);
    // A long path: Linux adds nothing in the round after a mark, which large windows hide.
    const Rig rig({.delay = "150ms", .buffer = 300});
    const MarkerOn marker = marker_on("qdisc", "rate 10mbit rtt 300ms gamma 0.05 c 0.25");
    std::deque<BulkStream> streams;
    for (int i = 0; i < flows; ++i) {
        streams.emplace_back(rig, "reno");
    }
    double total = 0;
    for (const double rate : rates_of(streams, 15s, 25s)) {
        total += rate;
    }
    CAPTURE(flows);
    CHECK(total / kFull == Approx(0.95 * (1 - std::exp(-0.25 * flows))).epsilon(0.15));
}

TEST_CASE("the delay price keeps its base through a standing queue and a new route", "[outcome]") {
    const WithParameter priced("delay_target_us", "5000");
    const Rig rig(kDeep);
    BulkStream first(rig);
    REQUIRE(set_val(first.sender, 1000000) == 0);
    first.run(2s);
    {
        // A newcomer that took the queue for the path would outbid the better flow.
        auto running = std::async(std::launch::async, [&] {
            first.run(7s);
            return first.run(3s).mbps;
        });
        BulkStream second(rig);
        REQUIRE(set_val(second.sender, 500000) == 0);
        second.run(10s);
        CHECK(running.get() > 0.85 * kFull);
    }
    rig.impair("delay 40ms");
    first.run(9s);
    const Stream::Period period = first.run(3s);
    CHECK(period.mbps > 0.9 * kFull);
    CHECK(period.retransmitted == 0);
}
