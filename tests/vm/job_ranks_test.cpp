// SPDX-License-Identifier: GPL-2.0-or-later
// Which terms come first, which bytes they count, and what many short connections gain.
#include <catch2/catch.hpp>
#include <future>
#include <numeric>
#include <thread>

#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

using Clock = std::chrono::steady_clock;

// 10 Mbit/s and 10 ms, through the marker or a FIFO.
struct Link10 {
    explicit Link10(bool marked = true) : rig({.delay = "5ms", .buffer = 100}) {
        if (marked) {
            marker_on("qdisc", "rate 10mbit rtt 10ms");
        }
    }
    void add(const Terms& terms, const std::string& cc = LINMIMD_CC_NAME) {
        BulkStream& stream = streams.emplace_back(rig, cc);
        sys::set_congestion_control(stream.sender, LINMIMD_CC_NAME);
        REQUIRE(set_terms(stream.sender, terms) == 0);
    }

    Rig rig;
    std::deque<BulkStream> streams;
};

Terms backup(double mbps, std::chrono::seconds time) {
    return {.val = 0.1,
            .size = Rate::from_mbps(mbps).bytes_per_second() * static_cast<double>(time.count()),
            .deadline = Deadline::parse(std::to_string(time.count()) + "s")};
}

// Each worker sends one file after another, each on a new connection. Gives their Mbit/s.
double upload(const Rig& rig, int workers, std::size_t bytes, Seconds time) {
    const auto start = Clock::now();
    std::vector<std::future<double>> running;
    running.reserve(workers);
    while (std::ssize(running) < workers) {
        running.push_back(std::async(std::launch::async, [&] {
            double sent = 0;
            for (; Clock::now() < start + time; sent += static_cast<double>(bytes)) {
                Stream(rig).deliver(bytes);
            }
            return Rate::from_bytes(sent, Clock::now() - start).mbps();
        }));
    }
    return std::accumulate(running.begin(), running.end(), 0.0,
                           [](double sum, auto& rate) { return sum + rate.get(); });
}

}  // namespace

TEST_CASE("a guarantee comes before a deadline that cannot be met, or has passed", "[jobs]") {
    Link10 link(GENERATE(true, false));
    link.add({.val = 0.1, .min = Rate::from_mbps(7)});
    link.add(GENERATE(true, false) ? backup(1000, 3600s) : backup(100, 1s));
    CHECK(rates_of(link.streams, 2s, 3s)[0] > 0.93 * 7);
}

TEST_CASE("a guarantee holds for a connection without ECN", "[jobs]") {
    Link10 link;
    link.add({.val = 1});
    inside("n0", "sysctl net.ipv4.tcp_ecn=2");
    link.add({.min = Rate::from_mbps(7)}, "cubic");
    REQUIRE_FALSE(has_ecn(link.streams[1].sender));
    CHECK(rates_of(link.streams, 4s, 4s)[1] > 0.9 * 7);
}

TEST_CASE("a deadline outbids the top value only while it can be met", "[jobs]") {
    Link10 link;
    link.add({.val = 1});
    const bool in_reach = GENERATE(true, false);
    link.add(backup(in_reach ? 7 : 14, 100s));
    const std::vector<double> rates = rates_of(link.streams, 4s, 4s);
    CHECK(rates[in_reach ? 1 : 0] > (in_reach ? 7 : kFull / 2));
}

TEST_CASE("bytes to the host itself neither count for a job nor are held by it", "[jobs]") {
    const Rig rig;
    const Json jobs = Json::parse(inside("n0", R"(ip link set lo up; cd $(mktemp -d)
        linmimd run --name near --max 1mbit -- sh -ec '
            nc -l -p 5002 -e dd of=/dev/null bs=64k 2>/dev/null & sleep 0.2
            head -c 5000000 /dev/zero | timeout 5 nc 10.0.0.1 5002
            linmimd flows --json')"))["jobs"];
    REQUIRE(jobs.size() == 1);
    CHECK(jobs[0]["sent"]["bytes"] == 0);
    CHECK(jobs[0]["received"]["bytes"] == 0);
}

TEST_CASE("short connections of a low value leave the link to a high one", "[jobs]") {
    const WithParameter held("default_val_ppm", "200000");
    Link10 link(GENERATE(true, false));
    // Linux paces none of the smaller one's packets.
    const std::size_t bytes = GENERATE(10000, 30000);
    link.add({.val = 1});
    auto dear = std::async(std::launch::async, [&] { return rates_of(link.streams, 3s, 4s)[0]; });
    std::this_thread::sleep_for(1s);
    CHECK(upload(link.rig, 8, bytes, 6s) > 0);
    CHECK(dear.get() > 0.85 * kFull);
}

TEST_CASE("a short connection of a low value is as quick as any on an idle path", "[jobs]") {
    const Link10 link(GENERATE(true, false));
    const double top = upload(link.rig, 1, 30000, 2s);
    const WithParameter held("default_val_ppm", "10000");
    CHECK(upload(link.rig, 1, 30000, 2s) > 0.97 * top);
}
