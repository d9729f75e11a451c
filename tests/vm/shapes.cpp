// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/shapes.h"

#include <fmt/core.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>

#include <thread>

#include "lab/guest/network.h"
#include "sys/files.h"
#include "sys/netlink.h"
#include "sys/netns.h"
#include "sys/process.h"
#include "vm/rig.h"
#include "vm/traffic_control.h"

namespace linmimd::test {
namespace {

// With one MAC address everywhere and ARP off, no neighbour is ever looked up. A tunnel's near
// end needs another, or the far end would take its frames for a loop.
constexpr std::string_view kMac = "02:00:00:00:00:01";
constexpr std::string_view kNearMac = "02:00:00:00:00:02";

std::string host(Path path, int family) {
    return fmt::format("{}{}", family == AF_INET ? "10.0.0." : "fd00::", static_cast<int>(path));
}

// Where a path leaves a, and r.
struct Route {
    Path path;
    std::string_view first;
    std::string_view second = "east";
    std::string_view options{};
};

const std::array kRoutes{
    Route{Path::kPlain, "plain"},
    Route{Path::kMerged, "merged"},
    Route{Path::kChained, "chained"},
    Route{Path::kVlan, "plain", "single"},
    Route{Path::kTwoVlans, "plain", "inner"},
    Route{Path::kTapped, "plain", ShapeNetwork::kTappedDevice},
    Route{Path::kChainedAndTapped, "chained", ShapeNetwork::kTappedDevice},
    Route{Path::kVxlan, "vx4"},
    Route{Path::kVxlanOverIpv6, "vx6"},
    Route{Path::kGeneve, "gnv", "east",
          "encap ip id 1 dst 10.0.0.1 ttl 64 geneve_opts 102:1:0011223344556677"},
    Route{Path::kGre, "greip"},
    Route{Path::kGretap, "greeth"},
    Route{Path::kWireGuard, "wg"}};

void add_links() {
    sys::run_checked({"ip", "-batch", "-"}, "netns add a\nnetns add r\nnetns add b\n");
    for (const char* netns : {"a", "r", "b"}) {
        const sys::InNamespace inside(netns);
        // No link-local addresses, so that the kernel soon sends nothing of its own.
        sys::write_setting("/proc/sys/net/ipv6/conf/default/addr_gen_mode", "1");
        sys::write_setting("/proc/sys/net/ipv4/ip_forward", "1");
        sys::write_setting("/proc/sys/net/ipv6/conf/all/forwarding", "1");
        sys::write_setting("/proc/sys/net/ipv4/tcp_ecn", "1");
        sys::write_setting("/proc/sys/net/ipv4/tcp_no_metrics_save", "1");
        sys::write_setting("/proc/sys/net/ipv4/tcp_min_tso_segs", "64");
        // A sudden queue would set off loss probes, whose marks no receiver can report.
        sys::write_setting("/proc/sys/net/ipv4/tcp_early_retrans", "0");
    }
    sys::run_checked(
        {"ip", "-batch", "-"},
        fmt::format(R"(link add plain netns a {0} type veth peer plain netns r {0}
                        link add merged netns a {0} type veth peer merged netns r {0}
                        link add chained netns a {0} type veth peer chained netns r {0}
                        link add east netns r {0} {1} type veth peer west netns b {0} {1}
                        )",
                    fmt::format("address {} arp off mtu 9000", kMac),
                    fmt::format("numtxqueues {0} numrxqueues {0}", MarkerSlot::kQueues)));
}

std::string vlans(std::string_view device) {
    return fmt::format(R"(link set {0} up
                          link add single up link {0} type vlan id 1
                          link add outer up link {0} type vlan id 2 protocol 802.1ad
                          link add inner up link outer type vlan id 3
                          link add {1} up link {0} type vlan id 4
                          )",
                       device, ShapeNetwork::kTappedDevice);
}

// `four` and `six` are the other end's addresses. Geneve takes options from a route
// only if it is external.
std::string tunnels(std::string_view mac, std::string_view four, std::string_view six,
                    std::string_view geneve) {
    return fmt::format(R"(
        link add vx4 {0} type vxlan id 1 nolearning dstport 4789 remote {1} noudpcsum
        link add vx6 {0} type vxlan id 2 nolearning dstport 4790 remote {2}
        link add gnv {0} type geneve {3}
        link add greip up mtu 1400 type gre remote {1} key 1
        link add greeth {0} type gretap remote {1} key 2 csum
        link add wg up type wireguard
        )",
                       fmt::format("up mtu 1400 address {} arp off", mac), four, six, geneve);
}

void add_routes() {
    std::string a =
        R"(link set lo up
                       link set plain up
                       link set merged up
                       link set chained up
                       address add 10.1.0.1 dev lo
                       address add fd01::1 dev lo nodad
                       )" +
        tunnels(kNearMac, host(Path::kPlain, AF_INET), host(Path::kPlain, AF_INET6), "external");
    std::string r = vlans("east") + R"(link set plain up
                                       link set merged up
                                       link set chained up
                                       route add 10.1.0.1 dev plain
                                       route add fd01::1 dev plain
                                       )";
    std::string b = vlans("west") + tunnels(kMac, "10.1.0.1", "fd01::1", "id 1 remote 10.1.0.1") +
                    R"(link set lo up
                       route add 10.1.0.1 dev west
                       route add fd01::1 dev west
                       )";
    for (const Route& route : kRoutes) {
        for (const int family : {AF_INET, AF_INET6}) {
            const std::string far = host(route.path, family);
            // The first window of a connection holds a whole batch.
            a += fmt::format("route add {} {} dev {} initcwnd 100\n", far, route.options,
                             route.first);
            if (route.path >= Path::kVxlan && route.path != Path::kGre &&
                route.path != Path::kWireGuard) {
                a += fmt::format("neigh add {} lladdr {} dev {}\n", far, kMac, route.first);
            }
            r += fmt::format("route add {} dev {}\n", far, route.second);
            b += fmt::format("address add {} dev lo{}\n", far, family == AF_INET ? "" : " nodad");
        }
    }
    lab::run_batch("ip", "a", a);
    lab::run_batch("ip", "r", r);
    lab::run_batch("ip", "b", b);
}

// A batch that is cut up as it leaves a reaches r within one poll, where GRO joins it again.
void set_offloads() {
    const std::string no_segmentation = "tso off tx-udp-segmentation off tx-gso-list off";
    {
        const sys::InNamespace inside("a");
        allow_big_tcp(sys::Device::named("plain"), 200000);
        sh(fmt::format("ethtool -K merged {0}; ethtool -K chained {0}", no_segmentation));
    }
    const sys::InNamespace inside("r");
    sh(R"(ethtool -K merged gro on rx-udp-gro-forwarding on
          ethtool -K chained gro on rx-gro-list on
          ethtool -K east )" +
       no_segmentation);
}

void add_wireguard_keys() {
    sh(R"(a=$(wg genkey) b=$(wg genkey)
          echo $a | ip netns exec a wg set wg private-key /dev/stdin \
              peer $(echo $b | wg pubkey) allowed-ips 0.0.0.0/0,::/0 endpoint 10.0.0.1:51820
          echo $b | ip netns exec b wg set wg private-key /dev/stdin listen-port 51820 \
              peer $(echo $a | wg pubkey) allowed-ips 0.0.0.0/0,::/0)");
}

}  // namespace

bool Shape::is_batched() const {
    // WireGuard cuts a batch up in order to encrypt it.
    return source != Source::kDatagrams && source != Source::kPagedFrames &&
           path != Path::kWireGuard;
}

sys::Address Shape::destination() const {
    return sys::Address::numeric(host(path, family), 0).value();
}

std::vector<Shape> all_shapes() {
    using enum Source;
    using enum Path;
    std::vector<Shape> shapes{
        {"chained GRO, UDP", kUdpGso, kChained, AF_INET},
        {"chained GRO, UDP over IPv6", kUdpGso, kChained, AF_INET6},
        {"chained GRO, TCP", kTcp, kChained, AF_INET6},  // older kernels merge it
        {"merged GRO, UDP", kUdpGso, kMerged, AF_INET6},
        {"merged GRO, TCP", kTcp, kMerged, AF_INET},
        {"UDP GSO", kUdpGso, kPlain, AF_INET},
        {"TCP GSO", kTcp, kPlain, AF_INET},
        {"BIG TCP over IPv6", kTcp, kPlain, AF_INET6, 10, 8000},
        {"cloned", kDatagrams, kTapped, AF_INET},
        {"cloned GSO", kUdpGso, kTapped, AF_INET6},
        {"cloned chained GRO", kUdpGso, kChainedAndTapped, AF_INET},
        {"non-linear", kPagedFrames, kPlain, AF_INET, 8, 5000},
        {"gso_segs 0", kUncountedGso, kPlain, AF_INET},
        {"gso_segs 0, IPv6", kUncountedGso, kPlain, AF_INET6},
        {"VLAN", kTcp, kVlan, AF_INET},
        {"two VLANs", kUdpGso, kTwoVlans, AF_INET6},
        {"vxlan", kTcp, kVxlan, AF_INET},
        {"vxlan over IPv6", kUdpGso, kVxlanOverIpv6, AF_INET},
        {"Geneve with options", kUdpGso, kGeneve, AF_INET},
        {"GRE", kTcp, kGre, AF_INET6},
        {"GRE of Ethernet", kUdpGso, kGretap, AF_INET}};
    if (!sys::read_setting("/proc/sys/kernel/osrelease").starts_with("6.1.")) {
        shapes.push_back({"BIG TCP", kTcp, kPlain, AF_INET, 10, 8000});
    }
    // Last, or its keepalives and handshakes would be counted with other shapes.
    shapes.push_back({"WireGuard", kTcp, kWireGuard, AF_INET});
    return shapes;
}

ShapeNetwork::ShapeNetwork() {
    add_links();
    add_routes();
    set_offloads();
    add_wireguard_keys();
    lab::run_batch("tc", "r",
                   "qdisc add dev east clsact\nfilter add dev east egress matchall classid 1:1\n");
    // Each new device reports its multicast groups twice, within two seconds.
    std::this_thread::sleep_for(std::chrono::seconds(3));
}

ShapeNetwork::~ShapeNetwork() {
    sh_status("ip netns delete a; ip netns delete r; ip netns delete b");
}

std::uint64_t packets_at_hook() {
    tcmsg request{};
    request.tcm_ifindex = sys::Device::named("east").index;
    request.tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS);
    std::uint64_t hits = 0;
    sys::Netlink(NETLINK_ROUTE).dump(RTM_GETTFILTER, request, [&](const sys::Payload& message) {
        const sys::Payload filter = message.after(sizeof(request));
        if (filter.attribute(TCA_KIND).text() == "matchall") {
            hits += filter.attribute(TCA_OPTIONS).attribute(TCA_MATCHALL_PCNT).as<__u64>();
        }
    });
    return hits;
}

}  // namespace linmimd::test
