// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>
#include <future>

#include "model/json.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

TEST_CASE("through the marker a transfer bids as a TCP flow does, and loses nothing",
          "[cast-price]") {
    const auto [tcp_val, least, most] = GENERATE(table<__u32, double, double>(
        {{100000, 0, 0.15}, {300000, 0.25, 0.75}, {900000, 0.85, 1.01}}));
    CAPTURE(tcp_val);
    const Rig rig({.buffer = 200});
    const MarkerOn marker("qdisc", "n0", "h0", "rate 10mbit rtt 20ms", "parent 2:1 handle 4:");
    BulkStream stream(rig);
    REQUIRE(set_val(stream.sender, tcp_val) == 0);
    auto cast = std::async(std::launch::async, [] {
        return sh(R"(cd $(mktemp -d)
            linmimd-cast keygen key >/dev/null
            ip netns exec n1 linmimd-cast recv --key key --listen 10.0.0.2:7000 --out - --once >/dev/null &
            head -c 22000000 /dev/zero | ip netns exec n0 linmimd-cast send --key key --to 10.0.0.2:7000 --val 0.3 --json -
            wait $!)");
    });
    stream.run(8s);
    const double share = stream.run(8s).mbps / Rig::kGoodputMbps;
    CHECK(share >= least);
    CHECK(share <= most);
    const Json sent = Json::parse(cast.get());
    CHECK(sent["data_packets_sent"] < 1.002 * 22000000 / sent["word_bytes"].get<double>());
}
