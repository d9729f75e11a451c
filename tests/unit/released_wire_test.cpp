// SPDX-License-Identifier: GPL-2.0-or-later
// The bytes of cast's revision 3 and the probe's revision 2. A change to any of them needs a new
// revision.
#include <fcntl.h>

#include <catch2/catch.hpp>

#include "cast/send/record_packer.h"
#include "cast/wire/messages.h"
#include "cast/wire/reed_solomon.h"
#include "probe/wire.h"
#include "support/hex.h"
#include "support/programs.h"

using namespace linmimd;
using test::from_hex;

namespace {

using Bytes = std::vector<std::uint8_t>;

template <typename Message>
Bytes encoded(const Message& message) {
    Bytes space(udp::kLargestControlBytes);
    space.resize(udp::encode(message, space).size());
    return space;
}

template <typename Message>
void check_both_ways(const Message& message, const std::string& hex) {
    const Bytes released = from_hex(hex);
    CHECK(encoded(message) == released);
    const auto decoded = udp::decode<Message>(released);
    REQUIRE(decoded);
    CHECK(encoded(*decoded) == released);
}

template <typename Message>
void check_marked(const Message& message, const std::string& hex) {
    const Bytes released = from_hex(hex);
    Bytes space(udp::kLargestControlBytes);
    CHECK(std::ranges::equal(probe::encode_marked(message, space), released));
    const auto decoded = probe::decode_marked<Message>(released);
    REQUIRE(decoded);
    CHECK(std::ranges::equal(probe::encode_marked(*decoded, space), released));
}

template <typename... Enum>
Bytes numbers(Enum... names) {
    return {static_cast<std::uint8_t>(names)...};
}

}  // namespace

TEST_CASE("released: the envelope and its keys") {
    constexpr std::uint64_t kSession = 0x0102030405060708;
    constexpr std::uint64_t kCounter = 0x1112131415161718;
    const udp::Key key = udp::Key::from_secret("one secret of enough bytes").derive(kSession, 9);
    const auto sealed = [&](const udp::Header& header) {
        Bytes packet(udp::kEnvelopeBytes + 5);
        udp::seal(key, header, udp::as_bytes("hello"), packet);
        return packet;
    };
    CHECK(sealed(probe::header_of(probe::kOrder, kSession, kCounter)) ==
          from_hex("4c50 01 04 0102030405060708 1112131415161718 "
                   "350ba8543e 6d38049d75724c01b5e7533b2e779f50"));
    CHECK(sealed(cast::header_of(cast::kRejection, kSession, kCounter)) ==
          from_hex("4c43 01 07 0102030405060708 1112131415161718 "
                   "ba337f96c5 94ef2f8eb62bffae63df74c394c1e1f6"));
}

TEST_CASE("released: the probe's messages") {
    using namespace probe;
    CHECK(kDefaultPort == 7462);
    CHECK(numbers(kHello, kWelcome, kRefusal, kOrder, kData, kPing, kFit, kFeedback, kStatus,
                  kChallenge, kResponse) == from_hex("01 02 03 04 06 08 09 0a 0b 0c 0d"));
    CHECK(numbers(Mode::kSeek, Mode::kCheck, Mode::kMeasure, Mode::kStop) ==
          from_hex("00 01 02 03"));
    using enum Failure;
    CHECK(numbers(kNone, kNoAnswer, kWrongKey, kWrongVersion, kWentSilent, kNothingArrives, kSystem,
                  kOutdated) == from_hex("00 01 02 03 04 05 06 07"));

    check_both_ways(Greeting{}, "02");
    check_both_ways(Fit{1472}, "05c0");
    const auto to = probe::Endpoint::of(*sys::Address::numeric("192.0.2.1", 7462));
    check_both_ways(Order{.mode = Mode::kMeasure,
                          .mtu = 1500,
                          .lines = {{.path = 3, .to = to, .val_ppm = 250000, .cap_bps = 4}}},
                    "02 05dc 00000003 00000000000000000000ffffc0000201 00000000 1d26 0003d090 "
                    "0000000000000004");
    check_marked(Status{{{.path = 1,
                          .failure = kSystem,
                          .error = 90,
                          .frame_bytes = 1514,
                          .answered_bytes = 2,
                          .received_bytes = 3,
                          .time_us = 4,
                          .bursts = 5,
                          .missed = 6,
                          .blocked = 7,
                          .overflow = 8,
                          .marked_bytes = 9}}},
                 "01 0000000000000009 "
                 "00000001 06 5a 05ea 0000000000000002 0000000000000003 0000000000000004 "
                 "0000000000000005 0000000000000006 0000000000000007 0000000000000008");
    check_both_ways(Data{.path = 1, .sent_bytes = 2, .time_us = 3},
                    "00000001 0000000000000002 00000003");
    check_marked(Feedback{.time_us = 1,
                          .overflow = 2,
                          .lines = {{.path = 3,
                                     .answered_bytes = 4,
                                     .received_bytes = 5,
                                     .echo_us = 6,
                                     .marked_bytes = 7}}},
                 "01 0000000000000007 "
                 "0000000000000001 00000002 00000003 0000000000000004 0000000000000005 00000006");
}

TEST_CASE("released: the messages of a transfer") {
    using namespace cast;
    CHECK(numbers(kAnnounce, kJoin, kVerdict, kRefusal, kData, kPoll, kRejection, kAbort, kBusy,
                  kProbe, kFit, kReport, kClaims, kClaimsHeard, kChallenge,
                  kResponse) == from_hex("01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f 10"));
    CHECK(numbers(Verdict::kTooLate, Verdict::kReleased, Verdict::kLeftBehind,
                  Verdict::kAccepted) == from_hex("01 02 04 05"));
    CHECK(numbers(Report::kReceiving, Report::kDone, Report::kFailed, Report::kPartial,
                  Report::kWholeBlock) == from_hex("00 01 02 03 ff"));
    CHECK(numbers(Entry::kFile, Entry::kStream, Entry::kFolder, Entry::kLink, Entry::kHardLink) ==
          from_hex("00 01 02 03 04"));

    check_both_ways(Join{.flags = Join::kWantsCopies}, "03 01");
    check_both_ways(Fit{1472}, "05c0");
    check_both_ways(Announce{.word_bytes = 1400, .coded = 1, .answer_one_in = 2}, "0578 01 0002");
    check_both_ways(Verdict{.kind = Verdict::kTooLate, .period_us = 2}, "01 00000002");
    check_both_ways(
        Data{.word = 1, .block = 2, .size = 3, .index = 4, .bytes = udp::as_bytes("ab")},
        "0000000000000001 00000002 03 04 6162");
    check_both_ways(Poll{.period_us = 1, .slowest = 2, .blocks = 3, .data_packets = 4},
                    "00000001 0000000000000002 00000003 0000000000000004");
    check_both_ways(
        Report{.marked = 1,
               .state = Report::kFailed,
               .highest = 9,
               .received = 8,
               .held_us = 7,
               .written = 6,
               .first_block = 5,
               .files = 4,
               .detail = udp::as_bytes("ab")},
        "0000000000000001 "
        "02 0000000000000009 0000000000000008 00000007 0000000000000006 00000005 00000004 6162");
    check_both_ways(Claims{1, 2, {{3, 4, {5}}}},
                    "00000001 00000002 00000003 0000000000000004 05000000000000000000000000000000");
    check_both_ways(ClaimsHeard{1}, "00000001");
}

TEST_CASE("released: the repair words") {
    std::array<Bytes, 3> words{Bytes(256, 0x01), Bytes(256, 0x80), Bytes(256, 0xff)};
    const std::vector<udp::Buffer> sources(words.begin(), words.end());
    Bytes first_bytes;
    for (const std::uint8_t index : {3, 4, 255}) {
        Bytes repair(256);
        cast::encode_repair(sources, index, repair);
        first_bytes.push_back(repair[0]);
    }
    CHECK(first_bytes == from_hex("4b9aee"));
}

TEST_CASE("released: the sum of bytes around a block of zeros") {
    cast::Sum sum;
    sum.add(udp::as_bytes("abc" + std::string(8192 - 3, '\0') + "def"));
    CHECK(std::ranges::equal(sum.so_far(), from_hex("fe7de3616eacaa9ff7090ed303b25079")));
}

TEST_CASE("released: the records of a tree") {
    const test::Scratch scratch;
    const std::string folder = scratch.path("t");
    std::filesystem::create_directory(folder);
    std::filesystem::resize_file(scratch.write("t/e", ""), 8192);
    std::filesystem::create_hard_link(scratch.write("t/f", "abc"), folder + "/h");
    scratch.write("t/g", "");
    std::filesystem::create_symlink("f", folder + "/l");
    const std::array<timespec, 2> times{{{1, 2}, {1, 2}}};
    for (const std::string name : {"/e", "/f", "/g", "/l", ""}) {
        const std::string path = folder + name;
        REQUIRE(chmod(path.c_str(), name.empty() ? 01750 : 0640) == 0);
        REQUIRE(utimensat(AT_FDCWD, path.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) == 0);
    }
    cast::SourceTree tree({folder});
    std::filesystem::remove(folder + "/g");

    cast::Packer packer(tree, {});
    Bytes word(208, 0xee);
    REQUIRE(packer.fill(word, true));
    CHECK(word == from_hex("09 00000001 03 "
                           "04 00000018 02 03e8 0000000000000000 0000000000000001 00000002 74 "
                           "04 0000001a 00 01a0 0000000000002000 0000000000000001 00000002 742f65 "
                           "04 0000001a 00 01a0 0000000000000003 0000000000000001 00000002 742f66 "
                           "04 0000001a 00 01a0 0000000000000000 0000000000000001 00000002 742f67 "
                           "04 0000001e 04 01a0 0000000000000003 0000000000000001 00000002 742f68 "
                           "00 742f66 "
                           "04 0000001c 03 01ff 0000000000000000 0000000000000001 00000002 742f6c "
                           "00 66 "
                           "05 00000004 00000006 000000"));
    packer.proceed({});
    word.resize(164);
    REQUIRE(packer.fill(word, true));
    CHECK(word == from_hex("0a 00000023 00000001 0000000000000000 "
                           "01 01a0 0000000000002000 0000000000000001 00000002 "
                           "0b 00000008 0000000000002000 "
                           "07 00000010 d849dec4c15e4c3c6d7f16f43fbd6e6b "
                           "0a 00000023 00000002 0000000000000000 "
                           "00 01a0 0000000000000003 0000000000000001 00000002 "
                           "02 00000003 616263 "
                           "07 00000010 d134cb419dc83b5d668f355aeee30a16 "
                           "0c 00000001 00 "
                           "08 00000008 00000000 00000001 0000"));
}
