// SPDX-License-Identifier: GPL-2.0-or-later
// `linmimd enable`, and what the commands say where values cannot work.
#include <linmimd/raem_config.h>

#include <catch2/catch.hpp>
#include <future>
#include <thread>

#include "sys/process.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

Json marker_shown(const std::string& device) {
    return Json::parse(in_wire("linmimd raem show --json " + device))["markers"].at(0);
}

std::string whole_state() {
    return in_wire(
        "tc qdisc; linmimd raem show; sysctl net.ipv4.tcp_congestion_control; "
        "linmimd disable --dry-run $(ls /sys/class/net)");
}

Json obstacles_in(const std::string& netns) {
    const Json listing = Json::parse(inside(netns, "linmimd flows --json"));
    Json names = Json::array();
    for (const Json& obstacle : listing["obstacles"]) {
        names.push_back(obstacle["name"]);
        CHECK_THAT(inside(netns, "linmimd flows"), Contains(obstacle["cure"].get<std::string>()));
        CHECK_THAT(inside(netns, "linmimd doctor || true"),
                   Contains(obstacle["reason"].get<std::string>()));
    }
    return names;
}

// What `flows` names while these streams run, once they have had this long.
Json obstacles_of(const std::vector<Stream*>& streams, Seconds settle,
                  const std::string& netns = "n0") {
    std::vector<std::future<Stream::Period>> running;
    running.reserve(streams.size());
    for (Stream* stream : streams) {
        running.push_back(std::async(std::launch::async, [=] { return stream->run(settle + 1s); }));
    }
    std::this_thread::sleep_for(settle);
    return obstacles_in(netns);
}

}  // namespace

TEST_CASE("enable finds the rate and keeps the queueing, and disable restores all", "[enable]") {
    const auto [queues, rate] = GENERATE(table<std::string, double>(
        {{"true", 10e9},
         {"tc qdisc add dev out root fq_codel", 10e9},
         {"tc qdisc add dev out root cake bandwidth 30mbit", 30e6},
         {"tc qdisc add dev out root handle 1: tbf rate 40gbit burst 1m limit 1m\n"
          "tc qdisc add dev out parent 1:1 fq; tc qdisc replace dev out clsact",
          40e9},
         {"tc qdisc add dev out root handle 1: htb default 2\n"
          "tc class add dev out parent 1: classid 1:1 htb rate 80mbit\n"
          "tc class add dev out parent 1:1 classid 1:2 htb rate 10mbit ceil 80mbit",
          80e6}}));
    CAPTURE(queues);
    const FrameWire wire;
    in_wire("sysctl net.ipv4.tcp_congestion_control=reno\n" + queues);
    const std::string before = whole_state();
    const std::string root = in_wire("tc qdisc show dev out root");

    CHECK_THAT(in_wire("linmimd enable out --rtt 20ms"),
               Contains("out: priced at") && Contains("in place of reno"));
    CHECK(marker_shown("out")["options"]["rate"] == rate / 8);
    CHECK(marker_shown("out")["options"]["rtt"] == 20000);
    CHECK((marker_shown("out")["options"]["gamma"] > 0.016) == (rate == 10e9));
    CHECK(in_wire("tc qdisc show dev out root") == root);
    CHECK_THAT(whole_state(), Contains("control = linmimd"));

    in_wire("linmimd enable out --rate 5mbit");
    CHECK(marker_shown("out")["options"]["rate"] == 625000);
    in_wire("linmimd disable out");
    CHECK(whole_state() == before);
}

TEST_CASE("enable follows the link's speed and its shaper, until it is undone", "[enable]") {
    const FrameWire wire;
    in_wire(
        "modprobe tun; ip tuntap add tap0 mode tap; ethtool -s tap0 speed 1000 duplex full; "
        "linmimd enable tap0");
    for (const auto& [change, rate] :
         {std::pair{"true", 1e9},
          {"ethtool -s tap0 speed 100 duplex full", 100e6},
          {"tc qdisc add dev tap0 root tbf rate 7mbit burst 9k limit 90k", 7e6}}) {
        in_wire(change + std::string("; sleep 1.5"));
        CHECK(marker_shown("tap0")["options"]["rate"] == rate / 8);
    }
    sh(GENERATE("ip netns exec wire linmimd disable tap0", "ip netns delete wire"));
    CHECK(sh_status("sleep 1.5; grep -qx linmimd-agent /proc/[0-9]*/comm") != 0);
}

TEST_CASE("enable prices what full frames really get, or says that it cannot tell", "[enable]") {
    const std::string tbf = "tbf rate 10mbit burst 9k limit 90k";
    const std::string htb =
        "handle 1: htb default 2\n"
        "tc class add dev out parent 1: classid 1:1 htb rate 10mbit\n";
    const auto [root, mbps, said] = GENERATE_COPY(table<std::string, double, std::string>(
        {{"cake bandwidth 10mbit pppoe-vcmux", 10.0 * 1514 / (32 * 53), "its cake"},
         {"cake bandwidth 10mbit overhead 0 ptm", 10.0 * 1514 / 1524, "its cake"},
         {"cake bandwidth 10mbit overhead 0", 10.0 * 1514 / 1500, "its cake"},
         {tbf + " overhead 486", 10.0 * 1514 / 2000, "its tbf"},
         {"stab overhead 30 linklayer atm " + tbf, 10.0 * 1514 / (33 * 53), "its tbf"},
         {htb, 1e4 * 1514 / 1538, "no default class"},
         {htb + "tc class add dev out parent 1:1 classid 1:2 htb rate 1mbit ceil 4mbit", 4,
          "its htb"},
         {htb + "tc class add dev out parent 1:1 classid 1:2 htb rate 9mbit\n"
                "tc class add dev out parent 1:1 classid 1:3 htb rate 9mbit",
          18, "a class of htb that is full"},
         {tbf + "\ntc qdisc replace dev out clsact\n"
                "tc filter add dev out egress prio 99 matchall action police rate 1mbit burst 9k",
          10, "polices traffic"}}));
    CAPTURE(root);
    const FrameWire wire;
    CHECK_THAT(in_wire("tc qdisc add dev out root " + root + "\nlinmimd enable out --marker-only"),
               Contains(said));
    const Json shown = marker_shown("out");
    CHECK(
        shown["options"]["rate"].get<double>() * 8e-6 *
            (1 + raem_default_config().gamma_ppm / 1e6 - shown["options"]["gamma"].get<double>()) ==
        Approx(mbps).epsilon(1e-4));
    CHECK_FALSE(shown.contains("warning"));
}

TEST_CASE("a marker whose shaper has gone throttles nothing, and says so", "[enable]") {
    const FrameWire wire;
    in_wire(R"(ip link add silent up type dummy
               tc qdisc add dev silent root tbf rate 1mbit burst 9k limit 90k
               linmimd enable silent --marker-only; tc qdisc delete dev silent root; sleep 1.5)");
    CHECK(marker_shown("silent")["options"]["rate"] == 2e12 / 8);
    CHECK_THAT(in_wire("linmimd doctor || true"), Contains("capacity is unknown"));
}

TEST_CASE("a marker that a filter hides is named by enable and doctor", "[enable]") {
    const FrameWire wire;
    const std::string said = in_wire(R"(tc qdisc replace dev out clsact
        tc filter add dev out egress prio 1 matchall action ok
        linmimd enable out --marker-only --rate 1mbit)");
    const bool is_hidden =
        wire.send(udp_frame(AF_INET, Ecn::kDense), Rate::from_mbps(2), 1s).marked == 0;
    CHECK(is_hidden == (marker_shown("out")["kind"] == "clsact"));
    for (const std::string& text : {said, in_wire("linmimd doctor || true")}) {
        CHECK(is_hidden == (text.find("matchall filter at priority 1 runs") != std::string::npos));
    }
}

TEST_CASE("disable works when the interface has gone", "[enable]") {
    const FrameWire wire;
    in_wire("sysctl net.ipv4.tcp_congestion_control=reno");
    const std::string before = whole_state();
    in_wire("ip link add card type dummy; linmimd enable card --rate 1mbit; ip link delete card");
    CHECK_THROWS_WITH(in_wire("linmimd disable cart"), Contains("no interface named"));
    CHECK_THAT(in_wire("linmimd disable card"), Contains("has gone") && Contains("reno again"));
    CHECK(whole_state() == before);
}

TEST_CASE("an enable that fails for one device changes none", "[enable]") {
    const FrameWire wire;
    in_wire("ip link add silent type dummy");
    const std::string before = whole_state();
    CHECK_THROWS_WITH(in_wire("linmimd enable out silent"),
                      Contains("silent has no shaper") && Contains("--rate"));
    CHECK_THROWS_WITH(in_wire("linmimd raem attach silent"), Contains("--rate"));
    CHECK_THROWS_WITH(in_wire("linmimd enable out eth9"), Contains("eth9"));
    CHECK_THROWS_WITH(in_wire("linmimd enable out --rate 1kbit"), Contains("8kbit to 2tbit"));
    CHECK_THROWS_WITH(in_wire("linmimd enable out --persist"), Contains("needs systemd"));
    CHECK(whole_state() == before);
}

TEST_CASE("enable and disable leave another's marker alone", "[enable]") {
    const FrameWire wire;
    in_wire("linmimd raem attach out");
    CHECK(marker_shown("out")["options"]["rate"] == 10e9 / 8);
    const std::string before = whole_state();
    CHECK_THAT(in_wire("linmimd enable out --marker-only"), Contains("left as it is"));
    CHECK_THROWS_WITH(in_wire("linmimd enable out --rate 1mbit"), Contains("raem change"));
    in_wire("linmimd disable out");
    CHECK(whole_state() == before);
}

TEST_CASE("where the classifier cannot go, enable takes the qdisc", "[enable]") {
    const FrameWire wire;
    in_wire("ip link add tunnel up type gre remote 192.0.2.1");
    const std::string before = whole_state();
    CHECK_THAT(in_wire("linmimd enable tunnel --rate 10mbit"), Contains("raem qdisc"));
    CHECK(marker_shown("tunnel")["kind"] == "qdisc");
    in_wire("linmimd disable tunnel");
    CHECK(whole_state() == before);
}

TEST_CASE("show and doctor report a classifier whose link is slower than its rate", "[enable]") {
    const FrameWire wire;
    in_wire("linmimd raem attach out --rate 100mbit");
    CHECK_FALSE(marker_shown("out").contains("warning"));
    // netem's rate is not read, so there only the queue shows it.
    in_wire(GENERATE("tc qdisc add dev out root tbf rate 1mbit burst 2k limit 1m",
                     "tc qdisc add dev out root netem rate 1mbit"));
    auto sending = std::async(std::launch::async, [&] {
        return wire.send(udp_frame(AF_INET, Ecn::kDense), Rate::from_mbps(1.5), 1500ms);
    });
    std::this_thread::sleep_for(700ms);
    CHECK_THAT(in_wire("linmimd raem show out"),
               Contains("the link is slower than the rate of 100mbit"));
    CHECK_THAT(in_wire("linmimd doctor || true"), Contains("linmimd raem change out --rate"));
}

TEST_CASE("doctor names the queues of a router that ignore values", "[enable]") {
    const FrameWire wire;
    in_wire("tc qdisc add dev out root fq_codel; sysctl net.ipv4.ip_forward=0");
    CHECK_THAT(in_wire("linmimd doctor || true"), Contains("this host prices it"));
    for (const char* unknown : {"tc qdisc add dev other root cake",
                                "tc qdisc add dev other root pfifo; ip link add br0 type bridge\n"
                                "ip link set other master br0"}) {
        in_wire("ip link add other up type dummy; " + std::string(unknown));
        CHECK_THAT(in_wire("linmimd doctor || true; ip link delete other"),
                   Contains("linmimd enable other"));
    }
    CHECK_THAT(in_wire("sysctl net.ipv4.ip_forward=1; linmimd doctor || true"),
               Contains("per-flow queues of fq_codel") && Contains("linmimd enable out"));
    CHECK_THAT(in_wire("linmimd enable out; linmimd doctor || true"), !Contains("per-flow queues"));
}

TEST_CASE("flows and doctor name what stands in a value's way", "[enable]") {
    const Rig rig({.rate = "5mbit", .buffer = 100});
    const auto mark = [] {
        sh("tc -n n0 qdisc replace dev h0 parent 2:1 raem rate 5mbit rtt 20ms");
    };
    const auto only = [](const char* name) { return Json::array({name}); };
    SECTION("nothing") {
        mark();
        Stream stream(rig);
        CHECK(obstacles_of({&stream}, 2s).empty());
    }
    SECTION("a FIFO") {
        // A flow is in no hurry to fill a buffer of twelve round trips.
        sh("tc -n n0 qdisc replace dev h0 parent 2:1 pfifo limit 16");
        const bool prices_delay = GENERATE(true, false);
        const WithParameter target("delay_target_us", prices_delay ? "auto" : "0");
        Stream stream(rig);
        CHECK(obstacles_of({&stream}, 3s) == (prices_delay ? Json::array() : only("only-loss")));
    }
    SECTION("a receiver without ECN") {
        inside("n1", "sysctl net.ipv4.tcp_ecn=0");
        Stream stream(rig, "linmimd", "cubic");
        CHECK(obstacles_of({&stream}, 2s) == only("no-ecn"));
    }
    SECTION("a connection that began as CUBIC") {
        inside("n0", "sysctl net.ipv4.tcp_ecn=2");
        Stream stream(rig, "cubic");
        stream.run(100ms);
        sys::set_congestion_control(stream.sender, LINMIMD_CC_NAME);
        CHECK(obstacles_of({&stream}, 2s) == only("no-ecn"));
        CHECK_THAT(inside("n0", "linmimd flows"), !Contains("receiver"));
    }
    SECTION("guarantees that do not fit") {
        mark();
        std::deque<Stream> streams;
        for (int i = 0; i < 2; ++i) {
            REQUIRE(set_terms(streams.emplace_back(rig).sender, {.min = Rate::from_mbps(500)}) ==
                    0);
        }
        CHECK(obstacles_of({&streams[0], &streams[1]}, 3s) == only("overbooked"));
    }
    SECTION("ECN cleared on the way") {
        inside("n0", R"(tc qdisc replace dev h0 clsact
            tc filter add dev h0 egress matchall action pedit ex munge ip dsfield set 0 pipe csum ip)");
        Stream stream(rig);
        CHECK(obstacles_of({&stream}, 2s, "n1") == only("ecn-cleared"));
    }
    SECTION("a small window") {
        inside("n1", "sysctl net.ipv4.tcp_rmem='4096 8192 8192'");
        Stream stream(rig);
        CHECK(obstacles_of({&stream}, 2s) == only("receive-window"));
    }
    SECTION("per-flow queues, or classes on this host") {
        const auto [queues, name] = GENERATE(table<const char*, const char*>(
            {{"tc qdisc replace dev h0 parent 2:1 fq_codel ecn", "per-flow-queues"},
             {"tc qdisc delete dev h0 root; tc qdisc add dev h0 root handle 1: htb default 1\n"
              "tc class add dev h0 parent 1: classid 1:1 htb rate 5mbit",
              "unpriced"}}));
        // On so slow a link, delay alone would sort the two.
        const WithParameter loss_alone("delay_target_us", "0");
        inside("n0", queues);
        Stream dear(rig);
        Stream cheap(rig);
        REQUIRE(set_val(cheap.sender, 200000) == 0);
        CHECK(obstacles_of({&dear, &cheap}, 8s) == only(name));
    }
}
