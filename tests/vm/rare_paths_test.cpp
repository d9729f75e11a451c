// SPDX-License-Identifier: GPL-2.0-or-later
// Routes that name an algorithm, Fast Open, SYN cookies, and peers that lack an echo or SACK.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <future>

#include "sys/process.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

void route_out(const std::string& options) {
    sh("ip -n n0 route replace 10.0.0.2 dev h0 " + options);
}

void drop_at_receiver(const std::string& match) {
    sh("tc -n n1 qdisc replace dev h1 clsact\n"
       "tc -n n1 filter add dev h1 ingress protocol ip u32 " +
       match + " action drop");
}

// Connects with Fast Open, lets `meddle` at the socket while its SYN waits, and sends.
void open_fast(const Rig& rig, const std::function<void(const sys::Fd&)>& meddle) {
    sh("for n in n0 n1; do ip netns exec $n sysctl -w net.ipv4.tcp_fastopen=$((0x607)); done");
    const sys::Fd listener = rig.receiver().open(SOCK_STREAM);
    sys::listen(listener);
    const sys::Fd sender = rig.sender().open(SOCK_STREAM);
    sys::set_option(sender, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
    sys::set_option(sender, IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1, "TCP_FASTOPEN_CONNECT");
    sys::connect(sender, sys::local_address(listener));
    meddle(sender);
    const std::string_view sent = stream_bytes(0).substr(0, 10000);
    sender.write_all(sent);
    std::string got(sent.size(), '\0');
    REQUIRE(recv(sys::accept(listener).get(), got.data(), got.size(), MSG_WAITALL) == 10000);
    CHECK(got == sent);
    CHECK(sys::congestion_control(sender) == LINMIMD_CC_NAME);
    CHECK(flow_info(sender).window > 0);
    CHECK(flow_info(sender).val == LINMIMD_VAL_ONE);
}

}  // namespace

TEST_CASE("a route may hand us a socket that another algorithm has started", "[rare]") {
    const Rig rig;
    route_out("congctl linmimd");
    rig.impair("delay 10ms loss 20%");
    const std::string first = GENERATE("reno", "bbr", "dctcp", "vegas");
    open_fast(rig, [&](const sys::Fd& socket) { sys::set_congestion_control(socket, first); });
}

TEST_CASE("Fast Open may take over a second, to a peer whose threshold is known", "[rare]") {
    const Rig rig({.delay = "600ms"});
    route_out("congctl linmimd ssthresh lock 5");
    // The first connection has the host remember the route's threshold.
    inside("n0", "sysctl net.ipv4.tcp_no_metrics_save=0 net.ipv4.tcp_no_ssthresh_metrics_save=0");
    for (int i = 0; i < 2; ++i) {
        open_fast(rig, [](const sys::Fd&) {});
    }
    CHECK_THAT(sh("ip -n n0 tcp_metrics"), Contains("ssthresh 5"));
}

TEST_CASE("a route's algorithm sends no ECT SYN where linmimd is the default", "[rare]") {
    const Rig rig;
    route_out("congctl cubic");
    drop_at_receiver("match u8 2 2 at 33 match u8 2 2 at 1");
    const Stream stream(rig);
    CHECK(sys::congestion_control(stream.sender) == "cubic");
    CHECK(sys::tcp_statistics(stream.sender).tcpi_total_retrans == 0);
}

TEST_CASE("a policy overrules a route, unless that is locked, and either fills the link",
          "[rare]") {
    const auto [route, winner] = GENERATE(
        table<std::string, std::string>({{"congctl bbr", "linmimd"}, {"congctl lock bbr", "bbr"}}));
    const Rig rig;
    route_out(route);
    sys::run_checked({"linmimd", "policy", "apply", "/dev/stdin"}, "[[rule]]\nval = 0.5");
    Stream stream(rig, "cubic", "cubic");
    sh("linmimd policy clear");
    CHECK(sys::congestion_control(stream.sender) == winner);
    stream.run(1s);
    CHECK(stream.run(1s).mbps > 0.85 * kFull);
}

TEST_CASE("with SYN cookies both ends agree on ECN, and the SYN-ACK is not ECT", "[rare]") {
    const Rig rig({.ipv6 = GENERATE(false, true)});
    const int tcp_ecn = GENERATE(0, 2);
    const bool by_route = GENERATE(false, true);
    if (by_route && tcp_ecn == 0 && is_bpf_sender()) {
        return;  // BPF cannot see that it was a route that granted ECN; docs/operating.md says so
    }
    inside("n1", fmt::format("sysctl net.ipv4.tcp_syncookies=2 net.ipv4.tcp_ecn={}", tcp_ecn));
    if (by_route) {
        sh("ip -n n1 route replace " + rig.sender().address.host() + " dev h1 congctl linmimd");
    }
    sh("tc -n n0 qdisc replace dev h0 clsact\n"
       "tc -n n0 filter add dev h0 ingress protocol ip u32 match u8 2 2 at 33 match u8 2 2 at 1 "
       "action drop");
    const Stream stream(rig, "linmimd", by_route ? "cubic" : "linmimd");
    CHECK(sys::tcp_statistics(stream.sender).tcpi_total_retrans == 0);
    CHECK(has_ecn(stream.sender) == (tcp_ecn != 0));
    CHECK(has_ecn(stream.receiver) == (tcp_ecn != 0));
}

TEST_CASE("a flow whose marks do not come back says so, loses, and recovers", "[rare]") {
    const Rig rig({.buffer = 200});
    const MarkerOn marker("qdisc", "n0", "h0", "rate 10mbit rtt 20ms", "parent 2:1");
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    const sys::Fd& cheap = streams.emplace_back(rig).sender;
    REQUIRE(set_val(cheap, 200000) == 0);
    sh(fmt::format(R"(tc -n n1 qdisc replace dev h1 clsact
        tc -n n1 filter add dev h1 ingress protocol ip u32 match ip sport {} 0xffff match u8 3 3 at 1 \
            action pedit munge offset 1 u8 set 1 retain 3 pipe action csum ip)",
                   sys::local_address(cheap).port()));
    CHECK(rates_of(streams, 8s, 3s)[0] > 0.6 * kFull);
    CHECK((flow_info(cheap).flags & LINMIMD_NO_ECHO) != 0);
    CHECK_THAT(inside("n0", "linmimd flows"), Contains("no-echo"));

    sh("tc -n n1 qdisc delete dev h1 clsact");
    // It tries again after 192 rounds, which are long for a flow that is outbid.
    for (int second = 0; second < 30 && (flow_info(cheap).flags & LINMIMD_NO_ECHO) != 0; ++second) {
        rates_of(streams, 0s, 1s);
    }
    CHECK((flow_info(cheap).flags & LINMIMD_NO_ECHO) == 0);
}

TEST_CASE("a flow's test of its echo costs it nothing on a path that never marks", "[rare]") {
    const Rig rig;
    Stream stream(rig, "linmimd", GENERATE("linmimd", "cubic"));
    stream.run(1s);
    CHECK(stream.run(4s).mbps > 0.95 * kFull);
    CHECK(sys::tcp_statistics(stream.sender).tcpi_delivered_ce > 0);
    CHECK(flow_info(stream.sender).flags == LINMIMD_UNMARKED);
}

TEST_CASE("without SACK a flow fills a FIFO, and retransmits little", "[outcome]") {
    const Rig rig({.rate = "50mbit", .delay = "20ms", .buffer = 165});
    inside("n1", "sysctl net.ipv4.tcp_sack=0");
    BulkStream stream(rig);
    stream.run(6s);
    const Stream::Period period = stream.run(12s);
    CHECK(period.mbps > 0.9 * 5 * kFull);
    CHECK(period.retransmitted < 0.005);
}
