// SPDX-License-Identifier: GPL-2.0-or-later
// What a job's terms come to through the marker: for downloads, for a user, and at scale.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/sendfile.h>

#include <catch2/catch.hpp>
#include <future>
#include <thread>

#include "sys/netns.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

constexpr double kLink = 2 * kFull;

constexpr Rate mbps(double rate) {
    return Rate::from_mbps(rate);
}

// 20 Mbit/s through the marker, with so many connections.
struct Link20 {
    explicit Link20(int count, bool ipv6 = false)
        : rig({.rate = "20mbit", .delay = "5ms", .buffer = 100, .ipv6 = ipv6}) {
        marker_on("qdisc", "rate 20mbit rtt 10ms");
        while (std::ssize(streams) < count) {
            streams.emplace_back(rig);
        }
    }
    std::vector<double> rates() { return rates_of(streams, 4s, 3s); }

    Rig rig;
    std::deque<BulkStream> streams;
};

std::string flows_at_receiver() {
    return sh("ip netns exec n1 linmimd flows");
}

}  // namespace

TEST_CASE("a receiver's value lowers what the sender bids, until it is raised again",
          "[jobs][wish]") {
    Link20 link(2, GENERATE(false, true));
    REQUIRE(set_val(link.streams[0].receiver, 200000) == 0);
    CHECK(link.rates()[1] > 0.93 * kLink);
    CHECK(flow_info(link.streams[0].sender).val == 200000);
    CHECK((flow_info(link.streams[0].receiver).flags & LINMIMD_UNHEEDED) == 0);

    REQUIRE(set_val(link.streams[0].receiver, LINMIMD_VAL_ONE) == 0);
    REQUIRE(set_val(link.streams[1].sender, 300000) == 0);
    CHECK(link.rates()[0] > 0.9 * kLink);
}

TEST_CASE("a receiver's cap and weight hold for the sum of its downloads", "[jobs]") {
    Link20 link(4);
    auto& streams = link.streams;
    const bool capped = GENERATE(true, false);
    REQUIRE(set_terms(streams[0].receiver,
                      capped ? Terms{.max = mbps(6)} : Terms{.weight = mbps(3)}) == 0);
    REQUIRE(join_job(streams[1].receiver, job_of(streams[0].receiver)) == 0);
    REQUIRE(join_job(streams[2].receiver, job_of(streams[0].receiver)) == 0);
    REQUIRE(set_terms(streams[3].sender,
                      capped ? Terms{.max = mbps(2)} : Terms{.weight = mbps(6)}) == 0);
    const std::vector<double> rates = link.rates();
    CHECK(rates[0] + rates[1] + rates[2] == Approx(capped ? 6 : kLink / 3).epsilon(0.1));
}

TEST_CASE("a receiver's guarantee raises a bid only where the sender allows it", "[jobs][wish]") {
    Link20 link(2);
    const BulkStream& download = link.streams[0];
    REQUIRE(set_terms(download.sender, {.val = 0.2}) == 0);
    REQUIRE(set_terms(download.receiver, {.val = 0.1, .min = mbps(12)}) == 0);
    CHECK(link.rates()[0] < 0.5);
    CHECK_THAT(flows_at_receiver(), Contains("not-raised"));

    REQUIRE(set_terms(download.sender, {.val = 0.2, .receiver_may_raise = true}) == 0);
    CHECK(link.rates()[0] == Approx(12).epsilon(0.1));
    CHECK_THAT(flows_at_receiver(), !Contains("not-raised"));
}

TEST_CASE("a wish finds room among SACK blocks", "[wish]") {
    const Rig rig({.rate = "20mbit", .delay = "50ms", .buffer = 200});
    rig.impair("loss 2% delay 50ms");
    BulkStream stream(rig);
    stream.run(2s);
    REQUIRE(set_terms(stream.receiver, {.max = mbps(1)}) == 0);
    stream.run(2s);
    CHECK(stream.run(4s).mbps < 1.2);
    CHECK(std::stoi(sh("ip netns exec n0 awk '/^Tcp: [0-9]/ { print $14 }' /proc/net/snmp")) ==
          0);  // InErrs
}

TEST_CASE("flows says when a sender cannot heed the terms", "[jobs][wish]") {
    const Rig rig;
    Stream stream(rig, "cubic");
    REQUIRE(set_val(stream.receiver, 200000) == 0);
    stream.run(3s);
    CHECK_THAT(flows_at_receiver(), !Contains("unheeded"));
    REQUIRE(set_terms(stream.receiver, {.min = mbps(20)}) == 0);
    CHECK(stream.run(4s).mbps > 0.8 * kFull);
    CHECK_THAT(flows_at_receiver(), Contains("unheeded"));
}

TEST_CASE("a user who is bound by the cap gains nothing by a guarantee or a weight", "[jobs]") {
    const WithParameter cap("max_unprivileged_val_ppm", "300000");
    Link20 link(2);
    const Terms greedy = GENERATE(Terms{.min = mbps(1000)}, Terms{.weight = mbps(1000)});
    REQUIRE(as_nobody([&] { return set_terms(link.streams[0].sender, greedy); }) == 0);
    CHECK(link.rates()[1] > 0.95 * kLink);
    REQUIRE(set_terms(link.streams[0].sender, greedy) == 0);
    CHECK(link.rates()[0] > 0.95 * kLink);
}

TEST_CASE("10,000 connections in one job get what one gets", "[jobs]") {
    constexpr int kMany = 10000;
    const Rig rig({.rate = "400mbit", .delay = "5ms", .buffer = 2000});
    marker_on("qdisc", "rate 400mbit rtt 10ms");
    sh("sysctl -qw net.ipv4.tcp_mem='9999999 9999999 9999999'; ip netns exec n1 sysctl -qw "
       "net.core.somaxconn=20000");
    const rlimit files{2 * kMany, 2 * kMany};
    sys::check(setrlimit(RLIMIT_NOFILE, &files), "setrlimit");
    // Nobody reads, so each can take what its buffer holds. The pages are shared.
    const sys::Fd data = sys::Fd::memory("data");
    data.write_all(std::string(300000, 'x'));
    const sys::Fd listener = rig.receiver().open(SOCK_STREAM);
    sys::set_congestion_control(listener, LINMIMD_CC_NAME);
    sys::set_option(listener, SOL_SOCKET, SO_RCVBUFFORCE, 1000000, "SO_RCVBUFFORCE");
    sys::check(listen(listener.get(), 2 * kMany), "listen");
    const sys::Address server = sys::local_address(listener);

    const Terms terms{.weight = mbps(100)};
    std::vector<sys::Fd> many;
    const sys::InNamespace inside("n0");
    while (std::ssize(many) < kMany) {
        const sys::Fd& socket = many.emplace_back(tcp_socket(AF_INET));
        REQUIRE((many.size() == 1 ? set_terms(socket, terms) : join_job(socket, job_of(many[0]))) ==
                0);
        sys::set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, 1000000, "SO_SNDBUFFORCE");
        sys::check(fcntl(socket.get(), F_SETFL, O_NONBLOCK), "fcntl");
        sys::connect(socket, server);
    }
    std::this_thread::sleep_for(2s);
    BulkStream one(rig);
    REQUIRE(set_terms(one.sender, terms) == 0);
    for (const sys::Fd& socket : many) {
        off_t from = 0;
        sys::check(sendfile(socket.get(), data.get(), &from, 300000), "sendfile");
        std::this_thread::sleep_for(400us);
    }
    const auto acknowledged = [&] {
        double bytes = 0;
        for (const sys::Fd& socket : many) {
            bytes += static_cast<double>(sys::tcp_statistics(socket).tcpi_bytes_acked);
            // UML would take so many calls with no sleep for polling, and charge time for them.
            if ((&socket - many.data()) % 1000 == 999) {
                std::this_thread::sleep_for(1us);
            }
        }
        return bytes;
    };
    auto running = std::async(std::launch::async, [&] {
        one.run(30s);
        return one.run(6s).mbps;
    });
    // Each sends under two packets a second, so the crowd is slow to leave its first overload.
    std::this_thread::sleep_for(30s);
    const auto start = std::chrono::steady_clock::now();
    const double before = acknowledged();
    std::this_thread::sleep_until(start + 4s);
    const double together = Rate::from_bytes(acknowledged() - before, 4s).mbps();
    const double alone = running.get();
    fmt::print("10,000 connections got {:.1f} Mbit/s, and one {:.1f}\n", together, alone);
    CHECK(together == Approx(20 * kFull).epsilon(0.1));
    CHECK(alone == Approx(20 * kFull).epsilon(0.1));
}
