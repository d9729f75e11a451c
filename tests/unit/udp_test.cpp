// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "support/hex.h"
#include "support/programs.h"
#include "udp/endpoint.h"
#include "udp/key_file.h"
#include "udp/move_check.h"
#include "udp/mtu_search.h"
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
        const udp::Key key = udp::KeyFile::read(scratch.write("key", bytes)).keys.front();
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
    CHECK_THROWS_WITH(udp::KeyFile::read(scratch.path("absent")), Contains("No such file"));
}

TEST_CASE("a key file gives the key that it has given in every release") {
    const auto [bytes, hex] = GENERATE(table<std::string, std::string>({
        {" correct horse battery\r\n",
         "83e731fbe1985b165705d5e6bcc695c78884b370270410d9c84a5d3c937f74c8"},
        {"größer als sechzehn Bytes\n",
         "ddc7d5a89221b4febe2bd82d0e780ffcbd5e8a041228c5da69a7a7df697dd952"},
        {std::string(31, '\x80') + "\n",
         "14a7feac88462d000616f1e427cd71e9d62acbd6442df00c60d501efa91b5c40"},
    }));
    const test::Scratch scratch;
    const udp::Key key = udp::KeyFile::read(scratch.write("key", bytes)).keys.front();
    CHECK(std::vector(key.data(), key.data() + 32) == test::from_hex(hex));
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

TEST_CASE("a passphrase beyond ASCII keeps its released key, and answers to other line ends") {
    const test::Scratch scratch;
    const std::string phrase = "größer als sechzehn Bytes";
    const udp::Keys keys = udp::KeyFile::read(scratch.write("key", phrase + "\r\n")).keys;
    const auto is = [&](const std::string& bytes) {
        return [other = udp::Key::from_secret(bytes)](const udp::Key& key) {
            return std::equal(key.data(), key.data() + 32, other.data());
        };
    };
    CHECK(is(phrase + "\r\n")(keys.front()));
    CHECK(std::ranges::any_of(keys, is(phrase)));
    CHECK(std::ranges::any_of(keys, is(phrase + "\n")));
    CHECK(std::ranges::none_of(keys, is(phrase + "!")));
}

TEST_CASE("a made key earns no warning, and a weak or open one does") {
    const test::Scratch scratch;
    udp::KeyFile::make(scratch.path("good"));
    CHECK(udp::KeyFile::read(scratch.path("good")).warnings.empty());
    CHECK_THROWS_WITH(udp::KeyFile::make(scratch.path("good")), Contains("exists"));
    std::filesystem::permissions(scratch.write("weak", "passwordpassword1"),
                                 std::filesystem::perms::all);
    const std::vector<std::string> warnings = udp::KeyFile::read(scratch.path("weak")).warnings;
    REQUIRE(warnings.size() == 2);
    CHECK_THAT(warnings[0], Contains("others can read"));
    CHECK_THAT(warnings[1], Contains("easy to guess"));
}

TEST_CASE("the search finds any path's MTU, from nothing but the probes that arrive") {
    for (std::size_t limit = 600; limit <= 8972; limit += 13) {
        udp::MtuSearch search;
        std::size_t confirmed = 0;
        int rounds = 0;
        for (std::vector<std::size_t> sizes; !(sizes = search.next_round(8972, confirmed)).empty();
             ++rounds) {
            for (const std::size_t size : sizes) {
                confirmed = size <= limit ? std::max(confirmed, size) : confirmed;
            }
        }
        CAPTURE(limit, confirmed, rounds);
        REQUIRE((confirmed + 16 >= limit && rounds < 20));
    }
}

TEST_CASE("a new address is followed only when its own challenge comes back, and once") {
    const sys::Address moved = *sys::Address::numeric("192.0.2.1", 7);
    udp::MoveCheck check;
    CHECK_FALSE(check.proves(moved, 0));
    const std::uint64_t number = check.challenge(moved, Seconds(1)).value();
    CHECK_FALSE(check.challenge(moved, Seconds(1.01)));
    CHECK_FALSE(check.proves(*sys::Address::numeric("192.0.2.1", 8), number));
    CHECK_FALSE(check.proves(moved, number + 1));
    CHECK(check.proves(moved, number));
    CHECK_FALSE(check.proves(moved, number));
}
