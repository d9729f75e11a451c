// SPDX-License-Identifier: GPL-2.0-or-later
// The binary interfaces that the manual shows to programs.
#include <linmimd/raem.h>
#include <linmimd/sockopt.h>

#include <catch2/catch.hpp>

#include "model/raem_options.h"
#include "support/hex.h"
#include "sys/netlink.h"

using namespace linmimd;

namespace {

// The bytes are a little-endian machine's.
template <typename Struct>
Struct read_as(const std::string& hex) {
    const auto bytes = test::from_hex(hex);
    return sys::Payload(std::as_bytes(std::span(bytes))).as<Struct>();
}

}  // namespace

TEST_CASE("released: the socket option") {
    CHECK(std::string(LINMIMD_CC_NAME) == "linmimd");
    CHECK(LINMIMD_SOL == 0);
    CHECK(LINMIMD_VAL == 19533);
    CHECK(LINMIMD_VAL_ONE == 1000000);
    CHECK(LINMIMD_REQUEST == 0x4c000000);
    CHECK(sizeof(linmimd_request) == 264);
}

TEST_CASE("released: linmimd_info") {
    CHECK(LINMIMD_DIAG_INFO == 11341);
    CHECK(sizeof(linmimd_info) == 20);
    const auto info = read_as<linmimd_info>("90d00300 808d5b00 40420f00 00000100 02 000000");
    CHECK(info.val == 250000);
    CHECK(info.bid_ppb == 6000000);
    CHECK(info.price_ppb == 1000000);
    CHECK(info.window == 65536);
    CHECK(info.state == LINMIMD_OUTBID);
    CHECK(std::vector<int>{LINMIMD_STARTING, LINMIMD_WINNING, LINMIMD_OUTBID, LINMIMD_APP_LIMITED,
                           LINMIMD_RECEIVER_LIMITED} == std::vector{0, 1, 2, 3, 4});
}

TEST_CASE("released: the qdisc's attributes, with their units") {
    struct Attribute {
        const char* option;
        const char* text;
        int type;
        std::uint64_t value;
    };
    for (const Attribute& released : {Attribute{"rate", "40gbit", 2, 5000000000},
                                      {"rtt", "30ms", 3, 30000},
                                      {"averaging", "20ms", 4, 20000},
                                      {"target", "2ms", 5, 2000},
                                      {"gamma", "0.01", 6, 10000},
                                      {"c", "0.5", 7, 500000},
                                      {"alpha", "3000", 8, 3000},
                                      {"beta", "0.25", 9, 250000},
                                      {"spacing", "steady", 10, 0},
                                      {"spacing", "random", 10, 1},
                                      {"non-ecn", "drop", 11, 0},
                                      {"non-ecn", "spare", 11, 1},
                                      {"limit", "777", 12, 777},
                                      {"classic-val", "0.5", 13, 500000},
                                      {"classic-val", "sparse", 13, 1000000}}) {
        CAPTURE(released.option);
        const auto options = raem_options();
        const auto found =
            std::ranges::find(options, std::string_view(released.option), &RaemOption::name);
        REQUIRE(found != options.end());
        CHECK(found->attribute == released.type);
        CHECK(found->parse(released.text) == released.value);
    }
}

TEST_CASE("released: the qdisc's statistics") {
    const auto stats = read_as<tc_raem_xstats>(
        "0100000000000000 0200000000000000 0300000000000000 0400000000000000 "
        "0500000000000000 0600000000000000 0700000000000000");
    CHECK(std::vector{stats.load, stats.flows_milli, stats.frequency_milli, stats.marks,
                      stats.drops, stats.spared,
                      stats.unparsed} == std::vector<__u64>{1, 2, 3, 4, 5, 6, 7});
}
