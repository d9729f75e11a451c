// SPDX-License-Identifier: GPL-2.0-or-later
// Adding, changing, showing and removing the markers.
#include <linux/netlink.h>

#include <catch2/catch.hpp>
#include <future>

#include "sys/netns.h"
#include "sys/process.h"
#include "sys/qdisc.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {}  // namespace

TEST_CASE("tc adds, changes, replaces, shows and deletes the qdisc", "[raem]") {
    const FrameWire wire;
    in_wire("tc qdisc add dev out root raem rate 50MBit rtt 30 ms");
    CHECK_THAT(in_wire("tc -s qdisc show dev out"),
               Contains("rate 50mbit rtt 30ms averaging 30ms") && Contains("marks 0"));
    in_wire("tc qdisc change dev out root raem c 0.5 spacing random");
    in_wire("tc qdisc replace dev out root raem rate 40gbit");
    const Json shown = Json::parse(in_wire("tc -s -j qdisc show dev out"))[0];
    CHECK(shown["options"]["rate"] == 5e9);
    CHECK(shown["options"]["rtt"] == 30000);
    CHECK(shown["options"]["c"] == 0.5);
    CHECK(shown["options"]["spacing"] == "random");
    CHECK(shown["unparsed"] == 0);
    CHECK(sh_status("rmmod sch_raem") != 0);
    in_wire("tc qdisc delete dev out root");
    CHECK_THROWS_WITH(in_wire("tc qdisc add dev out root raem"), Contains("rate is required"));
    CHECK_THROWS_WITH(in_wire("TC_LIB_DIR=/none tc qdisc add dev out root raem"),
                      Contains("q_raem.so"));
}

TEST_CASE("the qdisc's netlink attributes are the released ones", "[raem]") {
    const FrameWire wire;
    in_wire(
        "tc qdisc add dev out root raem rate 40gbit rtt 30ms averaging 20ms target 2ms "
        "gamma 0.01 c 0.5 alpha 3000 beta 0.25 spacing random non-ecn spare limit 777");
    const sys::InNamespace inside("wire");
    sys::Netlink route(NETLINK_ROUTE);
    std::vector<std::uint64_t> values;
    sys::for_each_qdisc(route, [&](const sys::Qdisc& qdisc) {
        for (std::uint16_t type = 2; qdisc.kind == "raem" && type <= 12; ++type) {
            values.push_back(qdisc.options.attribute(type).as<std::uint64_t>());
        }
    });
    CHECK(values == std::vector<std::uint64_t>{5000000000, 30000, 20000, 2000, 10000, 500000, 3000,
                                               250000, 1, 1, 777});
}

TEST_CASE("bad options are refused with a message, and leave the old settings", "[raem]") {
    const FrameWire wire;
    const MarkerOn marker(GENERATE("qdisc", "bpf"), "wire", "out", "rate 50mbit rtt 30ms");
    const Json before = marker.show()["options"];
    for (const auto& [options, cause] : {std::pair{"rate fast", "'fast'"},
                                         {"rate 1kbit", "8kbit to 2tbit"},
                                         {"rtt 20s", "10us to 10s"},
                                         {"gamma 0.9", "0 to 0.5"},
                                         {"c 0", "0.001 to 100"},
                                         {"beta -1", "out of range"},
                                         {"spacing even", "steady or random"},
                                         {"colour red", "colour"}}) {
        CHECK_THROWS_WITH(sh(marker.change_command(std::string("target 7ms ") + options)),
                          Contains(cause));
    }
    CHECK(marker.show()["options"] == before);
}

TEST_CASE("the classifier shares the hook, and removes only what it made", "[raem]") {
    const FrameWire wire;
    const std::string attach = "linmimd raem attach out --rate 1mbit\n";
    const std::string other = "tc filter add dev out egress matchall action ok\n";
    SECTION("alone") {
        in_wire(attach + "linmimd raem attach in --rate 2mbit");
        CHECK_THROWS_WITH(in_wire(attach), Contains("already"));
        const Json both = Json::parse(in_wire("linmimd raem show --json"))["markers"];
        REQUIRE(both.size() == 2);
        CHECK(both[0]["options"]["rate"] != both[1]["options"]["rate"]);
        CHECK(both[0]["kind"] == (sh("uname -r").starts_with("6.1.") ? "clsact" : "tcx"));
        CHECK_THAT(in_wire("linmimd raem detach out; tc qdisc show dev out"), !Contains("clsact"));
        CHECK_THROWS_WITH(in_wire("linmimd raem detach out"), Contains("has no RAEM classifier"));
    }
    SECTION("beside a filter that ends the chain") {
        in_wire(GENERATE_COPY("tc qdisc add dev out clsact\n" + other + attach,
                              attach + "tc qdisc add dev out clsact || true\n" + other));
        CHECK(wire.send(udp_frame(AF_INET, Ecn::kCapable), Rate::from_mbps(2), 1s).marked > 0);
        CHECK_THAT(in_wire("linmimd raem detach out; tc filter show dev out egress"),
                   Contains("matchall") && !Contains("raem"));
    }
    SECTION("on somebody's empty clsact") {
        CHECK_THAT(in_wire("tc qdisc add dev out clsact\n" + attach +
                           "linmimd raem detach out; tc qdisc show dev out"),
                   Contains("clsact"));
    }
}

TEST_CASE("plain tc attaches the classifier, and change gives it a rate", "[raem]") {
    const FrameWire wire;
    const std::string frame = udp_frame(AF_INET, Ecn::kCapable);
    in_wire(R"(tc qdisc add dev out clsact
               tc filter add dev out egress bpf direct-action obj /usr/local/lib/linmimd/raem.bpf.o sec tc)");
    CHECK(wire.send(frame, Rate::from_mbps(2), 500ms).marked == 0);
    CHECK_THAT(in_wire("linmimd raem show out"), Contains("rate unset"));
    in_wire("linmimd raem change out --rate 1mbit");
    CHECK(wire.send(frame, Rate::from_mbps(2), 500ms).marked > 0);
}

TEST_CASE("markers come, change and go under traffic on two CPUs", "[races]") {
    const FrameWire wire;
    const std::string frame = udp_frame(AF_INET, Ecn::kCapable).replace(12, 2, "\x88\xb5");
    const Rig rig({.rate = "100mbit", .delay = "1ms", .buffer = 100});
    const sys::Child server(
        {"ip", "netns", "exec", "n1", "iperf3", "-s", "--logfile", "/dev/null"});
    sh(R"(
        sleep 2
        ip netns exec n0 sh -ec '
            for cpu in 1 2; do
                taskset $cpu ping -q -A -s 1400 10.0.0.2 >/dev/null & pings="$pings $!"
            done
            iperf3 -c 10.0.0.2 -C linmimd -P 2 -t 600 >/dev/null & client=$!
            for round in 1 2 3 4 5; do
                linmimd raem attach h0 --rate 5mbit
                tc qdisc replace dev h0 parent 2:1 handle 4: raem rate 5mbit
                linmimd raem change h0 --rate 1mbit --rtt 2ms &
                tc qdisc change dev h0 parent 2:1 handle 4: raem rate 1mbit limit 5
                wait $!
                linmimd raem show h0
                linmimd raem detach h0
                tc qdisc replace dev h0 parent 2:1 handle 3: pfifo
            done
            kill $client $pings')");

    // No count is lost when both CPUs transmit.
    const MarkerOn marker("bpf", "wire", "out", "rate 1mbit");
    const auto flood = [&] { return wire.send(frame, Rate::from_mbps(1000), 50ms).sent; };
    auto other = std::async(std::launch::async, flood);
    const int sent = flood() + other.get();
    CHECK(marker.show()["unparsed"] == sent);
}
