// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "support/programs.h"
#include "udp/endpoint.h"
#include "udp/packet.h"

using namespace linmimd;
using Catch::Contains;

TEST_CASE("a packet opens only with its key, and with no bit changed") {
    const udp::Key key = udp::Key::from_secret("one secret of enough bytes");
    std::array<std::uint8_t, udp::kEnvelopeBytes + 5> sealed{};
    udp::seal(key, {udp::Protocol::kProbe, udp::kWireVersion, 4, 77, 9}, udp::as_bytes("hello"),
              sealed);
    const auto open = [](const udp::Key& with, auto packet) {
        const auto header = udp::read_header(udp::Protocol::kProbe, packet);
        const auto body = header ? udp::unseal(with, *header, packet) : std::nullopt;
        return body ? std::string(udp::as_text(*body)) : "refused";
    };
    CHECK(open(key, sealed) == "hello");
    CHECK(open(key.derive(0, 0), sealed) == "refused");
    for (std::size_t bit = 0; bit < 8 * sealed.size(); ++bit) {
        auto changed = sealed;
        changed[bit / 8] ^= 1U << (bit % 8);
        REQUIRE(open(key, changed) == "refused");
    }
}

TEST_CASE("each counter is accepted once, in any order within the window") {
    udp::ReplayWindow window;
    for (const std::uint64_t counter : {5, 3, 4, 4101, 6, 100000, 99999}) {
        CHECK(window.accept(counter));
        CHECK_FALSE(window.accept(counter));
    }
    CHECK_FALSE(window.accept(7));
}

TEST_CASE("a key of text is the same however it was saved") {
    const test::Scratch scratch;
    const auto read = [&](const std::string& bytes) {
        const udp::Key key = udp::Key::read(scratch.write("key", bytes));
        return std::vector(key.data(), key.data() + 32);
    };
    const std::string secret = "correct horse battery";
    std::string wide = "\xff\xfe";
    for (const char c : secret + "\r\n") {
        wide += {c, '\0'};
    }
    CHECK(read(secret) == read("\xef\xbb\xbf" + secret + "\r\n"));
    CHECK(read(secret) == read(wide));
    CHECK(read(secret) != read(secret + "!"));
    CHECK(read(std::string(16, '\x80')) != read(std::string(16, '\x81')));
    CHECK_THROWS_AS(read("fifteen bytes.."), InputError);
    CHECK_THROWS_WITH(udp::Key::read(scratch.path("absent")), Contains("No such file"));
}

TEST_CASE("endpoints") {
    CHECK(udp::parse_endpoint("192.0.2.1", 7).text() == "192.0.2.1:7");
    CHECK(udp::parse_endpoint(" 192.0.2.1:80 ", 7).text() == "192.0.2.1:80");
    CHECK(udp::parse_endpoint("2001:db8::1", 7).text() == "[2001:db8::1]:7");
    CHECK(udp::parse_endpoint("[2001:DB8::1]:80", 0).text() == "[2001:db8::1]:80");
    CHECK(udp::parse_endpoint("::ffff:192.0.2.1", 7).text() == "192.0.2.1:7");
    for (const char* bad : {"", "192.0.2.1:0", "192.0.2.1:70000", "192.0.2.300", "a b", "[::1"}) {
        CHECK_THROWS_AS(udp::parse_endpoint(bad, 7), InputError);
    }
    CHECK_THROWS_WITH(udp::parse_endpoint("192.0.2.1", 0), Contains("needs a port"));
}
