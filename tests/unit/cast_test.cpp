// SPDX-License-Identifier: GPL-2.0-or-later
#include <filesystem>
#include <numeric>
#include <random>

#include "cast/assembly.h"
#include "cast/packer.h"
#include "cast/receiver.h"
#include "cast/selection.h"
#include "cast/sinks.h"
#include "support/programs.h"
#include "sys/files.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::cast;
using namespace linmimd::test;
using Catch::Contains;

namespace {

constexpr std::size_t kWord = 256;

std::string noise(std::size_t size, std::uint64_t seed) {
    std::mt19937_64 random(seed);
    std::string bytes(size, '\0');
    std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
    return bytes;
}

std::string packed(const std::vector<std::string>& paths) {
    Packer packer(paths, "");
    std::string stream;
    for (std::array<std::uint8_t, kWord> word{}; packer.fill(word, false);) {
        stream += udp::as_text(word);
    }
    REQUIRE(packer.finished());
    return stream;
}

void unpack(const std::string& stream, const Destination& destination) {
    const auto sink = make_sink(destination, [](const FileInfo&) {});
    Unpacker(*sink).feed(udp::as_bytes(stream));
}

long entries_in(const std::string& folder) {
    return std::distance(std::filesystem::directory_iterator(folder), {});
}

}  // namespace

TEST_CASE("files of every size near a word's or a block's edge come out as they went in") {
    const Scratch in;
    const Scratch out;
    std::vector<std::string> paths;
    for (const std::size_t edge : {std::size_t{70}, kWord, kWord * kBlockWords}) {
        for (std::size_t size = edge - 70; size <= edge + 1; ++size) {
            paths.push_back(in.write(std::to_string(size), noise(size, size)));
        }
    }
    unpack(packed(paths), {out.path()});
    for (const std::filesystem::path path : paths) {
        REQUIRE(sys::read_file(out.path(path.filename())) == sys::read_file(path));
    }
    CHECK(entries_in(out.path()) == std::ssize(paths));
}

TEST_CASE("a file gets its name only if its hash matches, and only inside the folder") {
    const Scratch in;
    const Scratch out;
    std::string stream = packed({in.write("xxxa", "the contents")});
    SECTION("damaged") {
        stream[stream.find("contents")] ^= 1;
        CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("does not match its hash"));
    }
    SECTION("cut short") {
        unpack(stream.substr(0, stream.find("contents")), {out.path()});
    }
    SECTION("renamed") {
        stream.replace(stream.find("xxxa"), 4, GENERATE("../a", "/tmp", "a/.."));
        CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("not that of a plain file"));
    }
    CHECK(entries_in(out.path()) == 0);
}

TEST_CASE("an existing file is kept unless asked, and a link is never followed") {
    const Scratch in;
    const Scratch out;
    const std::string stream =
        packed({in.write("a", "new"), in.write("b", "new"), in.write("c", "new")});
    out.write("a", "old");
    std::filesystem::create_symlink(in.path("elsewhere"), out.path("b"));
    CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("'a', 'b'"));
    CHECK(sys::read_file(out.path("a")) == "old");
    CHECK(sys::read_file(out.path("c")) == "new");
    unpack(stream, {out.path(), true});
    CHECK(sys::read_file(out.path("a")) == "new");
    CHECK_FALSE(std::filesystem::exists(in.path("elsewhere")));
    CHECK_THROWS_WITH(Packer({in.path("a"), out.path("a")}, ""), Contains("two files are named"));
    CHECK_THROWS_WITH(Packer({in.path()}, ""), Contains("is a folder"));
}

TEST_CASE("any k of a block's words give the block, in any order and with duplicates") {
    for_all(60, [] {
        const auto size =
            static_cast<std::uint8_t>(pick(0, 1) == 0 ? kBlockWords : pick(1, kBlockWords));
        std::mt19937_64 random(pick(0, 1000));
        const Ring ring(kWord);
        const std::string block = noise(size * kWord, random());
        std::ranges::copy(udp::as_bytes(block), ring.word(0).data());
        std::vector<std::uint8_t> indices(256);
        std::iota(indices.begin(), indices.end(), 0);
        std::ranges::shuffle(indices, random);

        Assembly assembly(kWord);
        std::string taken;
        for (std::size_t i = 0; i < 2U * size; ++i) {
            const std::uint8_t index = indices[i % 2 == 0 ? i / 2 : random() % (i / 2 + 1)];
            std::array<std::uint8_t, kWord> repair{};
            if (index >= size) {
                encode_repair(ring.words(0, size), index, repair);
            }
            assembly.add({0, 0, size, index, index < size ? ring.word(index) : repair});
            while (assembly.can_take()) {
                taken += udp::as_text(assembly.take());
            }
        }
        RC_ASSERT(taken == block);
        RC_ASSERT(assembly.first_block() == 1U);
    });
}

TEST_CASE("a recorded transfer is not accepted again") {
    const Scratch out;
    const udp::Key key = udp::Key::from_secret("a secret for the tests");
    const sys::Address address = *sys::Address::numeric("127.0.0.1", 27463);
    const udp::Socket socket = udp::Socket::client(AF_INET);
    sys::EventLoop loop;
    std::optional<Receiver> receiver;
    const auto ask = [&](const udp::Key& with, const udp::Header& header, const auto& message) {
        std::array<std::uint8_t, 64> body{};
        std::array<std::uint8_t, 128> packet{};
        socket.send(udp::seal(with, header, udp::encode(message, body), packet), {address});
        loop.at(loop.now() + Seconds(0.05), [&] { loop.stop(); });
        loop.run();
        udp::Header answer;
        socket.receive([&](udp::Buffer bytes, const udp::Route&) {
            answer = udp::read_header(udp::Protocol::kCast, bytes).value();
        });
        return answer;
    };
    std::uint64_t recorded = 0;
    for (const bool live : {true, false}) {
        receiver.emplace(loop, key, ReceiveOptions{address, 0, {out.path()}},
                         Receiver::Events{[](const Reception&) {}, [](const Reception&) {},
                                          [](const std::string&) {}});
        const udp::Header join = ask(key.derive(7, 0), header_of(kAnnounce, 7, 1), Announce{kWord});
        REQUIRE(join.type == kJoin);
        recorded = live ? join.session : recorded;
        CHECK((ask(key.derive(7, recorded), header_of(kVerdict, recorded, 2), Verdict{}).type ==
               kReport) == live);
        receiver.reset();
        socket.receive([](udp::Buffer, const udp::Route&) {});
    }
}
