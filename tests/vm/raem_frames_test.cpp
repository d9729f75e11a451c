// SPDX-License-Identifier: GPL-2.0-or-later
// What both markers do to single frames.
#include <linux/if_ether.h>

#include <catch2/catch.hpp>
#include <cmath>

#include "sys/process.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

// With these options f(b) is about 100 a second at 7 Mbit/s.
const std::string kOptions = "rate 10mbit rtt 20ms gamma 0 c 0.35";
constexpr Rate kLoad = Rate::from_mbps(7);

double paper_frequency(Rate load) {
    const double flows = -std::log(1 - load.mbps() / 10) / 0.35;
    return 1514 / (0.02 * 0.02) / 0.5 * flows * flows / load.bytes_per_second();
}

}  // namespace

TEST_CASE("at a constant load, both markers mark at the frequency f(b)", "[raem]") {
    const Rate load = Rate::from_mbps(GENERATE(3, 6, 8));
    // Gaps vary by a quarter, so it takes this many marks for 5% to be four standard errors.
    const Seconds time(std::max(3.0, 300 / paper_frequency(load)));
    std::vector<int> counts;
    for (const char* kind : {"qdisc", "bpf"}) {
        CAPTURE(kind, load.mbps());
        const FrameWire wire;
        const MarkerOn marker(kind, "wire", "out", kOptions);
        const std::string frame = udp_frame(AF_INET, Ecn::kCapable);
        const int early = wire.send(frame, load, 300ms).marked;
        const FrameWire::Tally tally = wire.send(frame, load, time);
        CHECK(tally.marked == Approx(time.count() * paper_frequency(load)).epsilon(0.05));
        CHECK(tally.received == tally.sent);
        CHECK(marker.show()["marks"] == early + tally.marked);
        counts.push_back(tally.marked);
    }
    CHECK(counts[0] == Approx(counts[1]).epsilon(0.05));
}

TEST_CASE("IPv4 and IPv6 are marked behind any tags, while tcpdump runs", "[raem]") {
    const std::string kind = GENERATE("qdisc", "bpf");
    const FrameWire wire;
    const MarkerOn marker(kind, "wire", "out", kOptions);
    // A mirror ahead of the marker shares each packet's data with it.
    sh(R"(ip -n wire link add mirror up type dummy
          tc -n wire qdisc replace dev out clsact
          tc -n wire filter add dev out egress prio 1 matchall action mirred egress mirror dev mirror continue)");
    const sys::Child tcpdump(
        {"ip", "netns", "exec", "wire", "tcpdump", "-Z", "root", "-i", "out", "-w", "/dev/null"});
    using Tags = std::vector<std::uint16_t>;
    for (const int family : {AF_INET, AF_INET6}) {
        for (const Tags& tags : {Tags{}, Tags{ETH_P_8021Q}, Tags{ETH_P_8021AD, ETH_P_8021Q}}) {
            CAPTURE(kind, family, tags);
            const FrameWire::Tally tally =
                wire.send(udp_frame(family, Ecn::kCapable, tags), kLoad, 500ms);
            CHECK(tally.marked == Approx(paper_frequency(kLoad) / 2).epsilon(0.25));
            CHECK(tally.received == tally.sent);
            CHECK(tally.damaged == 0);
        }
    }
}

TEST_CASE("other and truncated frames pass untouched, and are counted", "[raem]") {
    const FrameWire wire;
    const MarkerOn marker(GENERATE("qdisc", "bpf"), "wire", "out", "rate 100kbit rtt 20ms");
    const std::string whole = udp_frame(AF_INET, Ecn::kCapable);
    int sent = 0;
    for (const std::string& frame :
         {std::string(whole).replace(12, 2, "\x88\xb5"), whole.substr(0, 33), whole.substr(0, 16),
          udp_frame(AF_INET6, Ecn::kCapable).substr(0, 53),
          udp_frame(AF_INET, Ecn::kCapable, {ETH_P_8021AD, ETH_P_8021Q}).substr(0, 30)}) {
        const FrameWire::Tally tally = wire.send(frame, Rate::from_mbps(0.2), 200ms);
        CHECK(tally.received == tally.sent);
        CHECK(tally.marked + tally.damaged == 0);
        sent += tally.sent;
    }
    CHECK(marker.show()["unparsed"] == sent);
}

TEST_CASE("a chosen packet without ECN is dropped, unless it is spared", "[raem]") {
    const FrameWire wire;
    const MarkerOn marker(GENERATE("qdisc", "bpf"), "wire", "out", kOptions);
    const std::string frame = udp_frame(AF_INET6, Ecn::kNone);

    const FrameWire::Tally dropping = wire.send(frame, kLoad, 1s);
    CHECK(dropping.sent - dropping.received == Approx(paper_frequency(kLoad)).epsilon(0.15));
    CHECK(marker.show()["early_drops"] == dropping.sent - dropping.received);

    sh(marker.change_command("non-ecn spare spacing random"));
    const FrameWire::Tally sparing = wire.send(frame, kLoad, 1s);
    CHECK(sparing.received == sparing.sent);
    CHECK(sparing.marked + sparing.damaged == 0);
    CHECK(marker.show()["spared"].get<double>() == Approx(paper_frequency(kLoad)).epsilon(0.4));
}
