// SPDX-License-Identifier: GPL-2.0-or-later
// The bytes that releases 0.1.0 and 0.2.0 send over UDP. Hosts are upgraded one by one, so none may
// change.
#include <fcntl.h>

#include <catch2/catch.hpp>

#include "cast/disk/out_folder.h"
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
    CHECK(sealed(cast::header_of(cast::kReport, kSession, kCounter)) ==
          from_hex("4c43 01 07 0102030405060708 1112131415161718 "
                   "ba337f96c5 94ef2f8eb62bffae63df74c394c1e1f6"));
}

TEST_CASE("released: the probe's messages") {
    using namespace probe;
    CHECK(kDefaultPort == 7462);
    CHECK(numbers(kHello, kWelcome, kRefusal, kOrder, kStatus, kData, kFeedback, kPing) ==
          from_hex("01 02 03 04 05 06 07 08"));
    CHECK(numbers(Mode::kSeek, Mode::kCheck, Mode::kMeasure, Mode::kStop) ==
          from_hex("00 01 02 03"));
    using enum Failure;
    CHECK(numbers(kNone, kNoAnswer, kWrongKey, kWrongVersion, kWentSilent, kNothingArrives,
                  kSystem) == from_hex("00 01 02 03 04 05 06"));

    const auto to = probe::Endpoint::of(*sys::Address::numeric("192.0.2.1", 7462));
    check_both_ways(Order{.mode = Mode::kMeasure,
                          .mtu = 1500,
                          .lines = {{.path = 3, .to = to, .val_ppm = 250000, .cap_bps = 4}}},
                    "02 05dc 00000003 00000000000000000000ffffc0000201 00000000 1d26 0003d090 "
                    "0000000000000004");
    check_both_ways(Status{{{.path = 1,
                             .failure = kSystem,
                             .error = 90,
                             .frame_bytes = 1514,
                             .answered_bytes = 2,
                             .received_bytes = 3,
                             .time_us = 4,
                             .bursts = 5,
                             .missed = 6,
                             .blocked = 7,
                             .overflow = 8}}},
                    "00000001 06 5a 05ea 0000000000000002 0000000000000003 0000000000000004 "
                    "0000000000000005 0000000000000006 0000000000000007 0000000000000008");
    check_both_ways(Data{.path = 1, .sent_bytes = 2, .time_us = 3},
                    "00000001 0000000000000002 00000003");
    check_both_ways(
        Feedback{.time_us = 1,
                 .overflow = 2,
                 .lines = {{.path = 3, .answered_bytes = 4, .received_bytes = 5, .echo_us = 6}}},
        "0000000000000001 00000002 00000003 0000000000000004 0000000000000005 00000006");
}

TEST_CASE("released: the messages of a transfer") {
    using namespace cast;
    CHECK(numbers(kAnnounce, kJoin, kVerdict, kRefusal, kData, kPoll, kReport, kAbort) ==
          from_hex("01 02 03 04 05 06 07 08"));
    CHECK(numbers(Verdict::kAccepted, Verdict::kTooLate, Verdict::kReleased) ==
          from_hex("00 01 02"));
    CHECK(numbers(Report::kReceiving, Report::kDone, Report::kFailed, Report::kWholeBlock) ==
          from_hex("00 01 02 ff"));

    check_both_ways(Announce{.word_bytes = 1400, .coded = 1, .answer_one_in = 2}, "0578 01 0002");
    check_both_ways(Verdict{.kind = Verdict::kTooLate, .period_us = 2}, "01 00000002");
    check_both_ways(
        Data{.word = 1, .block = 2, .size = 3, .index = 4, .bytes = udp::as_bytes("ab")},
        "0000000000000001 00000002 03 04 6162");
    check_both_ways(Poll{.period_us = 1, .slowest = 2, .blocks = 3, .data_packets = 4},
                    "00000001 0000000000000002 00000003 0000000000000004");
    check_both_ways(
        Report{.state = Report::kFailed,
               .highest = 9,
               .received = 8,
               .held_us = 7,
               .written = 6,
               .first_block = 5,
               .files = 4,
               .detail = udp::as_bytes("ab")},
        "02 0000000000000009 0000000000000008 00000007 0000000000000006 00000005 00000004 6162");
}

TEST_CASE("released: the records of a file") {
    const test::Scratch scratch;
    const std::string path = scratch.write("f", "abc");
    std::filesystem::permissions(path, static_cast<std::filesystem::perms>(0640));
    Bytes word(64, 0xee);
    cast::SourceTree tree({path});
    REQUIRE(cast::Packer(tree, {.revision = 1}).fill(word, true));
    CHECK(word ==
          from_hex("01 0000000c 0000000000000003 01a0 01 66 "
                   "02 00000003 616263 "
                   "03 00000020 bddd813c634239723171ef3fee98579b94964e3bb1cb3e427262c8c068d52319 "
                   "00 00"));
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

TEST_CASE("released: what 0.2.0 adds to the probe") {
    using namespace probe;
    CHECK(numbers(kFit, kMarkedFeedback, kMarkedStatus, kChallenge, kResponse) ==
          from_hex("09 0a 0b 0c 0d"));
    check_both_ways(Greeting{2}, "02");
    check_both_ways(Fit{1472}, "05c0");
    const Bytes marked = from_hex(
        "01 0000000000000007 0000000000000001 00000002 00000003 0000000000000004 0000000000000005 "
        "00000006");
    const auto feedback = decode_marked<Feedback>(marked);
    REQUIRE(feedback);
    CHECK(feedback->lines.at(0).marked_bytes == 7);
    Bytes space(udp::kLargestControlBytes);
    CHECK(std::ranges::equal(encode_marked(*feedback, space), marked));
}

TEST_CASE("released: what 0.2.0 adds to a transfer") {
    using namespace cast;
    CHECK(numbers(kBusy, kProbe, kFit, kMarkedReport, kClaims, kClaimsHeard, kChallenge,
                  kResponse) == from_hex("09 0a 0b 0c 0d 0e 0f 10"));
    CHECK(numbers(Verdict::accepting(2), Verdict::kLeftBehind) == from_hex("03 04"));
    CHECK(numbers(Entry::kFile, Entry::kStream, Entry::kFolder, Entry::kLink) ==
          from_hex("00 01 02 03"));
    check_both_ways(Join{2}, "02");
    check_both_ways(Fit{1472}, "05c0");
    check_both_ways(MarkedReport{1, {.highest = 2}},
                    "0000000000000001 00 0000000000000002 0000000000000000 00000000 "
                    "0000000000000000 00000000 00000000");
    check_both_ways(Claims{1, 2, {{3, 4, {5}}}},
                    "00000001 00000002 00000003 0000000000000004 05000000000000000000000000000000");
    check_both_ways(ClaimsHeard{1}, "00000001");
}

TEST_CASE("released: the records of 0.2.0, and the name of its draft") {
    const test::Scratch scratch;
    const std::string path = scratch.write("f", "abc");
    std::filesystem::permissions(path, static_cast<std::filesystem::perms>(0640));
    const std::array<timespec, 2> times{{{1, 2}, {1, 2}}};
    REQUIRE(utimensat(AT_FDCWD, path.c_str(), times.data(), 0) == 0);
    cast::SourceTree tree({path});
    cast::Packer packer(tree, {.revision = 2});
    Bytes word(56, 0xee);
    REQUIRE(packer.fill(word, true));
    CHECK(word == from_hex("04 00000018 00 01a0 0000000000000003 0000000000000001 00000002 66 "
                           "05 00000004 00000001 000000000000000000000000000000000000"));
    packer.proceed({});
    REQUIRE(packer.fill(word, true));
    CHECK(word == from_hex("06 0000000c 00000000 0000000000000000 02 00000003 616263 "
                           "07 00000010 06b05ab6733a618578af5f94892f3950 08 00000004 00000001 00"));
    CHECK(cast::OutFolder(scratch.path()).draft_name("file") ==
          ".linmimd-cast-f7f3387d17298c1b8947c03f40451220");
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
