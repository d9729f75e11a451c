// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/json.h"
#include "model/text.h"
#include "sys/process.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

const Wire kSlow{.rate = "3mbit"};

// Servers on n0 and n1, whose process numbers are in $near and $far.
const std::string kServers = R"sh(
    cd /tmp
    echo 'the key of these tests' >key
    ip netns exec n0 linmimd probe serve --key key 2>/dev/null & near=$!
    ip netns exec n1 linmimd probe serve --key key 2>/dev/null & far=$!
    trap 'kill -KILL $near $far $more 2>/dev/null; wait' EXIT
    sleep 0.3
    sent() { ip netns exec n0 awk '/^Udp: [0-9]/ { print $5 }' /proc/net/snmp; }
    run="ip netns exec n0 linmimd probe run --key key --json"
)sh";

sys::Finished with_servers(const std::string& script) {
    return sys::run({"sh", "-c", kServers + script});
}

}  // namespace

TEST_CASE("probe refutes a contract over IPv6", "[probe]") {
    const Rig rig({.rate = "5mbit", .ipv6 = true});
    const sys::Finished finished = with_servers("$run --path fd00::1,fd00::2 --expect 6mbit");
    const Json found = Json::parse(finished.out);
    CHECK(finished.status == 3);
    CHECK(found["converged"] == true);
    CHECK(found["total_mbps"].get<double>() == Approx(5).epsilon(0.03));
    CHECK(found["upper_bound_mbps"] >= 5);
    CHECK(found["upper_bound_mbps"] <= 5.5);
}

TEST_CASE("probe gives no bound through random loss", "[probe]") {
    const Rig rig(kSlow);
    rig.impair("delay 10ms loss 3%");
    const sys::Finished finished =
        with_servers("$run --path local,10.0.0.2 --expect 6mbit --time 25s");
    const Json found = Json::parse(finished.out);
    CHECK(finished.status == 4);
    CHECK(found["upper_bound_mbps"].is_null());
    CHECK_THAT(found["why_no_bound"], Contains("random loss"));
}

TEST_CASE("probe names a dead host, a wrong key and a busy port, and goes on", "[probe]") {
    const Rig rig(kSlow);
    const sys::Finished finished = with_servers(R"(
        echo 'another key than that one' >other
        ip netns exec n1 linmimd probe serve --key other --listen 10.0.0.2:8 2>/dev/null & more=$!
        ip netns exec n1 linmimd probe serve --key key
        $run --time 6s --path local,10.0.0.2 --path local,10.0.0.2:8 --path local,10.0.0.2:9 \
            --path 10.0.0.2:9,10.0.0.1 --path local,192.0.2.1)");
    CHECK(finished.status == 1);
    CHECK_THAT(finished.err, Contains("7462: Address already in use\n") &&
                                 Contains("10.0.0.2:8 has another key\n") &&
                                 Contains("10.0.0.2:9 does not answer") &&
                                 Contains("192.0.2.1 cannot be sent to: Network is unreachable\n"));
    CHECK(Json::parse(finished.out)["paths"][0]["rate_mbps"] > 2.8);
    CHECK(Json::parse(with_servers("$run --path nonsense").out).contains("error"));
}

TEST_CASE("a host that does not answer gets only challenges", "[probe]") {
    const Rig rig(kSlow);
    const sys::Finished finished = with_servers(R"(
        yes local,10.0.0.2:9 | head -n 500 >paths
        $run --paths paths >/dev/null
        sent)");
    CHECK(std::stoi(finished.out) >= 1);
    CHECK(std::stoi(finished.out) <= 11);
}

TEST_CASE("a sender stops within two seconds of losing its receiver or controller", "[probe]") {
    const Rig rig(kSlow);
    const std::string victim = GENERATE("$far", "$more");
    // The controller is on n1, so that only the sender's packets leave n0.
    const auto counts = split(with_servers(fmt::format(R"(
        ip netns exec n1 linmimd probe run --key key --path 10.0.0.1,10.0.0.2 >/dev/null & more=$!
        sleep 2; kill -KILL {}; sent; sleep 2; sent; sleep 1; sent)",
                                                       victim))
                                  .out,
                              '\n');
    CHECK(std::stoi(counts.at(0)) > 200);
    CHECK(counts.at(1) == counts.at(2));
}

TEST_CASE("probe stops at its rate limit", "[probe]") {
    const Rig rig(kSlow);
    const sys::Finished finished =
        with_servers("$run --path local,10.0.0.2 --max-rate 1mbit --expect 0.8mbit");
    const Json found = Json::parse(finished.out);
    CHECK(finished.status == 0);
    CHECK(found["stopped"] == "rate limit");
    CHECK(found["total_mbps"] < 1.15);
}
