// SPDX-License-Identifier: GPL-2.0-or-later
// A cap holds for any traffic, and a download gives way whatever its server is.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <numeric>

#include "model/text.h"
#include "vm/agent_rig.h"
#include "vm/marker_rig.h"
#include "vm/transfers.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

using Kind = Transfers::Kind;

constexpr Rate kFlood = Rate::from_mbps(6);

// Only the clients have that peer.
WithPolicy for_clients(const Rig& rig, const std::string& terms) {
    return WithPolicy(fmt::format("[[rule]]\nname = 'job'\ndst = '{}'\n{}",
                                  rig.sender().address.family() == AF_INET ? "10.0.0.2" : "fd00::2",
                                  terms));
}

double sum(const std::vector<double>& numbers) {
    return std::reduce(numbers.begin(), numbers.end());
}

// Mbit/s for each client of each of them.
std::vector<double> rates_over(const std::vector<const Transfers*>& all, Seconds time) {
    const auto bytes = [&] {
        std::vector<double> counts;
        for (const Transfers* transfers : all) {
            std::ranges::copy(transfers->bytes(), std::back_inserter(counts));
        }
        return counts;
    };
    const auto start = std::chrono::steady_clock::now();
    std::vector<double> rates = bytes();
    std::this_thread::sleep_for(time);
    const Seconds elapsed = std::chrono::steady_clock::now() - start;
    std::ranges::transform(bytes(), rates, rates.begin(), [&](double after, double before) {
        return Rate::from_bytes(after - before, elapsed).mbps();
    });
    return rates;
}

// A sender may probe for a packet that is only being held, so retransmissions would not tell.
int packets_after_a_hole() {
    const std::string count =
        "awk '/^TcpExt/ { for (i = 1; i <= NF; i++) if ($i == \"TCPOFOQueue\") at = i; n = $at } "
        "END { print n }' /proc/net/netstat";
    return std::stoi(inside("n0", count)) + std::stoi(inside("n1", count));
}

}  // namespace

TEST_CASE("a cap holds over any two seconds, for any traffic, and TCP loses nothing", "[caps]") {
    const auto [name, kind] = GENERATE(table<std::string, Kind>({
        {"one upload", {}},
        {"ten uploads", {.clients = 10}},
        {"uploads of one packet", {.file_bytes = 1000, .clients = 8}},
        {"small uploads", {.file_bytes = 12e3, .clients = 4}},
        {"one download", {.downloads = true}},
        {"ten downloads", {.downloads = true, .clients = 10}},
        {"downloads from BBR", {.downloads = true, .clients = 2, .server_cc = "bbr"}},
        {"downloads from linmimd", {.downloads = true, .clients = 3, .server_cc = "linmimd"}},
        {"small downloads", {.downloads = true, .file_bytes = 20e3, .clients = 4}},
        {"datagrams out", {.clients = 2, .udp_rate = kFlood}},
        {"datagrams in", {.downloads = true, .clients = 2, .udp_rate = kFlood}},
    }));
    const bool is_far = GENERATE(false, true);
    CAPTURE(name, is_far);
    const Rig rig(
        {.rate = "50mbit", .delay = is_far ? "5ms" : "100us", .buffer = 500, .ipv6 = is_far});
    const WithPolicy policy = for_clients(rig, "max = '2mbit'");
    const Transfers transfers(rig, kind);
    std::this_thread::sleep_for(3s);
    const int before = packets_after_a_hole();
    std::vector<double> rates;
    for (int i = 0; i < 2; ++i) {
        rates = rates_over({&transfers}, 2s);
        CHECK(sum(rates) == Approx(2).epsilon(0.1));
    }
    CAPTURE(rates);
    CHECK(std::ranges::min(rates) > 0.6 * sum(rates) / kind.clients);
    CHECK(packets_after_a_hole() == before);
}

TEST_CASE("TCP and UDP, and short and long connections, all get a part of one cap", "[caps]") {
    const Rig rig({.rate = "50mbit", .delay = "2ms", .buffer = 500});
    const WithPolicy policy = for_clients(rig, "max = '4mbit'");
    const bool downloads = GENERATE(false, true);
    CAPTURE(downloads);
    const Transfers bulk(rig, {.downloads = downloads});
    const Transfers small(rig, {.downloads = downloads, .file_bytes = 10e3});
    const Transfers flood(rig, {.downloads = downloads, .udp_rate = kFlood});
    // A flow takes a few drains to learn that the queue is not its own.
    std::this_thread::sleep_for(7s);
    const std::vector<double> rates = rates_over({&bulk, &small, &flood}, 6s);
    CAPTURE(rates);
    CHECK(sum(rates) == Approx(4).epsilon(0.1));
    // The parts are not even: a long connection yields to the queue, and a file waits for a
    // handshake.
    CHECK(std::ranges::min(rates) > 0.2);
}

TEST_CASE("a connection that chooses another algorithm stays under its cap", "[caps]") {
    const Rig rig({.rate = "50mbit", .delay = "2ms", .buffer = 500});
    const WithPolicy policy = for_clients(rig, "max = '4mbit'");
    const Transfers transfers(rig, {.downloads = GENERATE(false, true), .client_cc = "cubic"});
    std::this_thread::sleep_for(3s);
    CHECK(sum(rates_over({&transfers}, 6s)) == Approx(4).epsilon(0.15));
}

TEST_CASE("run caps UDP in a tunnel, set changes that, and the end leaves nothing",
          "[caps][caps-anywhere]") {
    const Rig rig({.rate = "20mbit", .delay = "1ms", .buffer = 200});
    // Before Linux 6.6 the BPF sender adds clsact too, in its own time.
    const std::string state = fmt::format(
        "ip -n n0 -o link | cut -d : -f 2; tc -n n0 filter show dev tunnel egress | "
        "grep divert || true; tc -n n0 qdisc | grep -c {} || true",
        is_bpf_sender() ? "fq" : "clsact");
    sh(R"(for end in 0 1; do
            ip -n n$end link add tunnel up type gre local 10.0.0.$((1 + end)) remote 10.0.0.$((2 - end))
            ip -n n$end address add 10.9.0.$((1 + end))/24 dev tunnel
          done)");
    const std::string before = sh(state);
    const auto lines = split(sh(R"sh(
        ip netns exec n1 iperf3 -s -i 0 >/dev/null 2>&1 & jobs=$!
        trap 'kill $jobs; wait' EXIT
        until ip netns exec n1 ss -Hltn | grep -q 5201; do sleep 0.1; done
        linmimd run --max 2mbit --name flood -- ip netns exec n0 iperf3 -c 10.9.0.2 -u -b 8M -t 99 >/dev/null 2>&1 & jobs="$jobs $!"
        look() { ip netns exec n1 awk 'FILENAME ~ /uptime/ { print $1 } /tunnel:/ { print $2 }' /proc/net/dev /proc/uptime; }
        measure() { sleep 1; echo $(look; sleep 3; look) | awk '{ print ($3 - $1) * 8e-6 / ($4 - $2) }'; }
        until ip netns exec n0 ss -Hun | grep -q 5201; do sleep 0.1; done
        measure
        linmimd set --job flood --max 4mbit >/dev/null
        measure
        ip -n n0 -o link show linmimd-cap)sh"),
                             '\n');
    CHECK(std::stod(lines.at(0)) == Approx(2).epsilon(0.1));
    CHECK(std::stod(lines.at(1)) == Approx(4).epsilon(0.1));
    CHECK_THAT(lines.at(2), Contains("qdisc fq"));
    CHECK(soon("[ ! -e /sys/fs/bpf/linmimd/linmimd_cap_out ]"));
    CHECK(sh(state) == before);
}

TEST_CASE("a packet that was held still meets its receiver's filters", "[caps][caps-anywhere]") {
    const Rig rig({.rate = "50mbit", .delay = "100us", .buffer = 500});
    inside("n1",
           "tc qdisc replace dev h1 clsact; tc filter add dev h1 ingress matchall action pass");
    {
        const WithPolicy policy = for_clients(rig, "max = '1mbit'");
        const Transfers transfers(rig, {.downloads = true, .file_bytes = 20e3});
        // Adding clsact empties the wire, and a handshake that was on it is tried again a second
        // later.
        std::this_thread::sleep_for(3s);
        CHECK(sum(rates_over({&transfers}, 3s)) == Approx(1).epsilon(0.1));
        CHECK(std::stoi(inside("n0", "cat /sys/class/net/linmimd-cap/statistics/tx_packets")) >
              100);
    }
    CHECK(std::stoi(inside("n1", "tc -s filter show dev h1 ingress | awk '/Sent/ { print $4 }'")) >
          std::stoi(inside("n1", "cat /sys/class/net/h1/statistics/rx_packets")) - 30);
}

TEST_CASE("run and flows say when a cap cannot hold", "[caps]") {
    const Rig rig;
    inside("n0", "tc qdisc add dev h0 ingress");
    const std::string said = inside("n0", "linmimd run --max 1mbit -- linmimd flows 2>&1");
    CHECK_THAT(said,
               Contains("warning: caps may hold only for long TCP connections: h0 has an ingress"));
    CHECK_THAT(said, Contains("\ncaps may hold only"));
}

TEST_CASE("a cheap download from a stock server takes an idle link, and then gives way",
          "[caps][caps-anywhere]") {
    const auto [cc, timestamps] =
        GENERATE(table<std::string, int>({{"cubic", 1}, {"bbr", 1}, {"cubic", 0}}));
    CAPTURE(cc, timestamps);
    const Rig rig({.buffer = 50});
    inside("n1", fmt::format("sysctl net.ipv4.tcp_ecn=0 net.ipv4.tcp_timestamps={}", timestamps));
    std::optional<Transfers> cheap;
    {
        const WithPolicy policy = for_clients(rig, "val = 0.1");
        cheap.emplace(rig, Kind{.downloads = true, .server_cc = cc});
        std::this_thread::sleep_for(2s);
        CHECK(sum(rates_over({&*cheap}, 2s)) > 0.85 * kFull);
    }
    inside("n0", "sysctl net.ipv4.tcp_congestion_control=cubic");
    const Transfers other(rig, {.downloads = true});
    std::this_thread::sleep_for(3s);
    CHECK(sum(rates_over({&other}, 4s)) > 0.9 * kFull);
}

TEST_CASE("a download is set free when its terms or its algorithm go", "[caps][caps-anywhere]") {
    const Rig rig;
    // Terms that come after the handshake are too late for the scale, which in the lab is 14.
    inside("n1", "sysctl net.ipv4.tcp_rmem='4096 131072 6291456'");
    Stream stream(rig, "cubic");
    REQUIRE(set_terms(stream.receiver, {.max = Rate::from_mbps(2)}) == 0);
    stream.run(2s);
    CHECK(stream.run(2s).mbps == Approx(2).epsilon(0.15));
    if (GENERATE(false, true)) {
        REQUIRE(join_job(stream.receiver, 0) == 0);
    } else {
        sys::set_congestion_control(stream.receiver, "cubic");
    }
    stream.run(2s);
    CHECK(stream.run(1s).mbps > 0.6 * kFull);
}

TEST_CASE("flows says that a value does not hold for UDP", "[caps-anywhere]") {
    const std::string look = " -- bash -c 'exec 3>/dev/udp/127.0.0.1/9; linmimd flows'";
    sh("ip link set lo up");
    CHECK_THAT(sh("linmimd run --val 0.1 --name quic" + look), Contains("job quic uses UDP"));
    CHECK_THAT(sh("linmimd run --max 1mbit" + look), !Contains("UDP"));
}
