// SPDX-License-Identifier: GPL-2.0-or-later
#include <numeric>
#include <random>

#include "cast/receive/receiver.h"
#include "cast/receive/word_assembly.h"
#include "cast/send/stragglers.h"
#include "cast/send/word_selection.h"
#include "support/programs.h"
#include "unit/noise.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::cast;
using namespace linmimd::test;

namespace {

constexpr std::size_t kWord = 256;

}  // namespace

TEST_CASE("any k of a block's words give the block, in any order and with duplicates") {
    for_all(60, [] {
        const auto size =
            static_cast<std::uint8_t>(pick(0, 1) == 0 ? kBlockWords : pick(1, kBlockWords));
        std::mt19937_64 random(pick(0, 1000));
        WordRing ring(kWord);
        const std::string block = noise(size * kWord, random());
        for (std::size_t i = 0; i < size; ++i) {
            udp::copy(udp::as_bytes(block).subspan(i * kWord, kWord), ring.word(i));
        }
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

TEST_CASE("a ring keeps its window and the block before it, and holds no more than is in use") {
    for_all(30, [] {
        const std::uint64_t window = pick(1, 500);
        const std::uint64_t used = pick(1, window);
        WordRing ring(kWord, window);
        std::uint64_t written = 0;
        for (std::uint64_t first = 0; first < 3000; first += pick(0, used)) {
            ring.advance(first);
            for (; written < first + used; ++written) {
                udp::Writer(ring.word(written)).put(written);
            }
            for (std::uint64_t n = first - std::min(first, kBlockWords); n < written; ++n) {
                std::uint64_t found = 0;
                udp::Reader(ring.word(n)).get(found);
                RC_ASSERT(found == n);
            }
        }
        RC_ASSERT(ring.bytes_allocated() <= (used + 2 * kBlockWords) * kWord);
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
        receiver.emplace(loop, udp::Keys{key}, ReceiveOptions{address, 0, {out.path()}},
                         Receiver::Events{[](const Reception&) {}, [](const Reception&) {},
                                          [](const std::string&) {}});
        const udp::Header join = ask(key.derive(7, 0), header_of(kAnnounce, 7, 1), Announce{kWord});
        REQUIRE(join.type == kJoin);
        recorded = live ? join.session : recorded;
        CHECK((ask(key.derive(7, recorded), header_of(kVerdict, recorded, 2),
                   Verdict{Verdict::kAccepted})
                   .type == kReport) == live);
        receiver.reset();
        socket.receive([](udp::Buffer, const udp::Route&) {});
    }
}

TEST_CASE("a receiver that is stuck or slow is left behind, and one that keeps up is not") {
    // The other writes 1,000 words a second, and is far ahead unless this one does the same.
    const auto [pace, wait_for_slow, error] = GENERATE(table<std::uint64_t, bool, std::string>({
        {0, true, "left behind: it made no progress for 3s"},
        {1, false, "left behind: it writes far more slowly than the others"},
        {1, true, ""},
        {100, false, ""},
    }));
    Group group;
    Stragglers stragglers(group, Seconds(3), wait_for_slow, Seconds(0));
    for (std::uint64_t tick = 1; tick <= 100; ++tick) {
        const Seconds now(0.1 * static_cast<double>(tick));
        for (const auto& [id, words] :
             {std::pair<int, std::uint64_t>{1, 100 * tick}, {2, pace * tick}}) {
            if (Member& member = group.members()[id]; member.receiving()) {
                member.heard_at = now;
                group.take(id, {.written = words});
            }
        }
        stragglers.look(now, {.words = 100 * tick + 50, .window = 100, .window_is_full = true});
    }
    CHECK(group.members()[1].error.empty());
    CHECK(group.members()[2].error == error);
}
