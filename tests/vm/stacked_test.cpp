// SPDX-License-Identifier: GPL-2.0-or-later
// `enable` and the marker where a device stands on others, or hands its traffic on.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

// The namespaces n0 and n1 of a rig, joined anew through "mid", whose "east" has 10 Mbit/s and
// per-flow queues. Nothing in "mid" has an address yet.
const std::string kThroughMid = R"(
    ip -n n0 link delete h0
    ip netns add mid
    ip link add h0 netns n0 gso_max_segs 1 type veth peer west netns mid
    ip link add h1 netns n1 type veth peer east netns mid
    ip -n n0 link set h0 up; ip -n n0 route add 10.0.0.2 dev h0
    ip -n n1 link set h1 up; ip -n n1 route add 10.0.0.1 dev h1
    tc -n n1 qdisc add dev h1 root netem delay 20ms
    tc -n mid qdisc add dev east root handle 1: tbf rate 10mbit burst 2000 limit 100000
    tc -n mid qdisc add dev east parent 1:1 fq_codel
)";

std::string routed_by(const std::string& device, const std::string& table = "") {
    return fmt::format(R"(
        for name in lo west east {0}; do ip link set $name up; done
        ip route add 10.0.0.1 dev west {1}; ip route add 10.0.0.2 dev {0} {1}
        sysctl net.ipv4.ip_forward=1 net.ipv4.conf.all.proxy_arp=1
        sysctl net.ipv4.neigh.west.proxy_delay=0 net.ipv4.neigh.{0}.proxy_delay=0
        )",
                       device, table);
}

std::vector<double> contest(const Rig& rig) {
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    return rates_of(streams, 3s, 2s);
}

Json markers_in(const std::string& netns) {
    const Json shown = Json::parse(inside(netns, "linmimd raem show --json"));
    Json rates = Json::object();
    for (const Json& marker : shown["markers"]) {
        rates[marker["device"].get<std::string>()] = marker["options"]["rate"].get<double>() * 8;
    }
    return rates;
}

}  // namespace

TEST_CASE("enable sorts flows through a bridge, a bond, a VRF, a macvlan and an ifb", "[stacked]") {
    const auto [name, setup] = GENERATE(table<std::string, std::string>(
        {{"br0", R"(ip link add br0 up type bridge
                   ip link set west master br0 up; ip link set east master br0 up)"},
         {"bond", R"(ip link add bond type bond mode active-backup
                     ip link add spare type veth peer other
                     ip link set east master bond; ip link set spare master bond
                     tc qdisc add dev spare root tbf rate 10mbit burst 2000 limit 100000)" +
                      routed_by("bond")},
         {"red", R"(ip link add red up type vrf table 10
                    ip link set west master red; ip link set east master red)" +
                     routed_by("east", "table 10")},
         {"upper", "ip link add upper link east type macvlan" + routed_by("upper")},
         {"east", R"(ip link add shaper up type ifb; tc qdisc delete dev east root
                     tc qdisc add dev shaper root tbf rate 10mbit burst 2000 limit 100000
                     tc qdisc replace dev east clsact
                     tc filter add dev east egress prio 99 u32 match u32 0 0 \
                         action mirred egress redirect dev shaper)" +
                      routed_by("east")}}));
    CAPTURE(name);
    const Rig rig;
    sh(kThroughMid);
    inside("mid", setup + "\nlinmimd enable --marker-only --rtt 20ms " + name);
    CHECK(contest(rig)[0] > 0.85 * kFull);
    inside("mid", "linmimd disable " + name);
    CHECK(markers_in("mid").empty());
}

// Such a packet passes the module's hook twice, with the marker in between.
TEST_CASE("a mark that a sender's VRF or ipvlan gives is not erased", "[stacked]") {
    const bool is_vrf = GENERATE(false, true);
    const Rig rig({.rate = "100mbit", .buffer = 1000});
    if (is_vrf) {
        inside("n0", R"(ip link add upper up type vrf table 10; ip link set h0 master upper
            ip address delete 10.0.0.1/32 dev lo; ip address add 10.0.0.1/32 dev upper
            ip route add 10.0.0.2 dev h0 table 10; ip route add 10.0.0.2 dev upper
            tc qdisc add dev upper root pfifo
            sysctl net.ipv4.ip_nonlocal_bind=1 net.ipv4.tcp_l3mdev_accept=1)");
    } else {
        sh(R"(ip netns add mid; ip -n n0 link set h0 netns mid; ip -n mid link set h0 arp on up
            ip -n mid neighbour add 10.0.0.2 lladdr 02:00:00:00:00:01 dev h0
            ip -n mid route add 10.0.0.2 dev h0
            ip -n mid link add upper link h0 netns n0 type ipvlan mode l3
            ip -n n0 address delete 10.0.0.1/32 dev lo; ip -n n0 link set upper up
            ip -n n0 address add 10.0.0.1/32 dev upper; ip -n n0 route add 10.0.0.2 dev upper)");
    }
    const MarkerOn marker("bpf", "n0", "upper", "rate 10mbit rtt 20ms");
    Stream stream(rig, "linmimd", "linmimd", is_vrf);
    stream.run(2s);
    const Stream::Period period = stream.run(2s);
    CHECK(period.mbps == Approx(kFull).epsilon(0.15));
    CHECK(period.retransmitted == 0);
    CHECK(flow_info(stream.sender).flags == 0);
}

TEST_CASE("enable follows a bridge's members, and holds none to a made-up speed", "[stacked]") {
    const FrameWire wire;
    in_wire(R"(ip link add br0 up type bridge; ip link set out master br0
               tc qdisc add dev out root tbf rate 7mbit burst 9k limit 90k
               linmimd enable br0 --marker-only)");
    CHECK(markers_in("wire") == Json{{"out", 7e6}});
    in_wire("ip link add late master br0 type veth peer other; sleep 1.5");
    CHECK(markers_in("wire") == Json{{"out", 7e6}, {"late", 2e12}});
    in_wire("ip link set out nomaster; sleep 1.5");
    CHECK(markers_in("wire") == Json{{"late", 2e12}});
    in_wire("ip link delete br0; linmimd disable br0");
    CHECK(markers_in("wire").empty());
}

TEST_CASE("an ifb that comes later does not double the load", "[stacked]") {
    const FrameWire wire;
    in_wire(R"(linmimd enable out --rate 10mbit --marker-only
               ip link add shaper up type ifb; tc qdisc replace dev out clsact
               tc filter add dev out egress prio 99 matchall action mirred egress redirect dev shaper
               sleep 1.5)");
    const auto tally = wire.send(udp_frame(AF_INET, Ecn::kDense), Rate::from_mbps(7), 1s);
    CHECK(tally.received == tally.sent);
    CHECK(tally.marked == 0);
}
