// SPDX-License-Identifier: GPL-2.0-or-later
// The messages of a transfer. docs/wire.md says who sends which.
#pragma once

#include "model/units.h"
#include "udp/message.h"
#include "udp/packet.h"

namespace linmimd::cast {

// A transfer is a stream of words of one size, each of which fills a packet. The sender is at most
// this many ahead of what the slowest receiver has written out.
constexpr std::uint64_t kWindowWords = 32768;
constexpr std::size_t kWindowBytes = kWindowWords * 1500;
constexpr std::size_t kLeastWordBytes = 256;
constexpr std::size_t kLargestWordBytes = 9216;
// GF(256) gives a block 256 different words, of which at least half are then for repair.
constexpr std::size_t kBlockWords = 128;
constexpr std::size_t kMostOpenBlocks = 512;
constexpr std::size_t kLongestMessage = 600;

enum Type : std::uint8_t {
    kAnnounce = 1,
    kJoin,
    kVerdict,
    kRefusal,
    kData,
    kPoll,
    kRejection,
    kAbort,
    kBusy,
    kProbe,
    kFit,
    kReport,
    kClaims,
    kClaimsHeard,
    kChallenge,
    kResponse
};

// A peer of an older revision is turned away, and is told why.
constexpr std::uint8_t kRevision = 3;
// What is said of one, after its name.
constexpr const char* kOutdatedPeer =
    "speaks an older revision of the protocol; upgrade linmimd-cast there";

// The larger the words, the fewer are kept.
constexpr std::uint64_t window_words(std::size_t word_bytes) {
    return std::min<std::uint64_t>(kWindowWords, kWindowBytes / word_bytes);
}

inline udp::Header header_of(Type type, std::uint64_t session, std::uint64_t counter) {
    return {udp::Protocol::kCast, udp::kWireVersion, type, session, counter};
}

struct Announce {
    std::uint16_t word_bytes = 0;
    std::uint8_t coded = 0;
    std::uint16_t answer_one_in = 1;

    [[nodiscard]] bool valid() const {
        return word_bytes >= kLeastWordBytes && word_bytes <= kLargestWordBytes && coded <= 1 &&
               answer_one_in > 0;
    }
    static void fields(auto& m, auto visit) { visit(m.word_bytes, m.coded, m.answer_one_in); }
};

struct Join {
    // The receiver cannot make hard links.
    static constexpr std::uint8_t kWantsCopies = 1;

    std::uint8_t revision = kRevision;
    std::uint8_t flags = 0;
    udp::Bytes rest{};  // for later revisions

    [[nodiscard]] bool valid() const { return revision >= kRevision; }
    static void fields(auto& m, auto visit) { visit(m.revision, m.flags, m.rest); }
};

// The largest probe that has arrived, as the payload of UDP.
struct Fit {
    std::uint16_t bytes = 0;

    static void fields(auto& m, auto visit) { visit(m.bytes); }
};

struct Verdict {
    // An acceptance names the sender's revision.
    enum Kind : std::uint8_t {
        kAcceptedInRevision1,
        kTooLate,
        kReleased,
        kAcceptedInRevision2,
        kLeftBehind,
        kAccepted
    };
    Kind kind{};
    std::uint32_t period_us = 0;  // as in a poll

    [[nodiscard]] bool is_outdated() const {
        return kind == kAcceptedInRevision1 || kind == kAcceptedInRevision2;
    }
    static void fields(auto& m, auto visit) { visit(m.kind, m.period_us); }
};

struct Data {
    static constexpr std::size_t kHeaderBytes = 14;
    std::uint64_t word = 0;  // its number; or, if it is coded, that of its block's first word
    std::uint32_t block = 0;
    std::uint8_t size = 0;   // of the block; 0 if it is not coded
    std::uint8_t index = 0;  // in the block; from `size` on they are for repair
    udp::Bytes bytes{};

    [[nodiscard]] bool valid() const { return size <= kBlockWords && word >> 62U == 0; }
    static void fields(auto& m, auto visit) { visit(m.word, m.block, m.size, m.index, m.bytes); }
};

struct Poll {
    std::uint32_t period_us = 0;  // between a receiver's reports
    std::uint64_t slowest = 0;    // this receiver reports all the time instead
    std::uint32_t blocks = 0;     // that have been begun
    std::uint64_t data_packets = 0;

    static void fields(auto& m, auto visit) {
        visit(m.period_us, m.slowest, m.blocks, m.data_packets);
    }
};

struct Report {
    // kPartial: the stream has ended, and some of it could not be stored.
    enum State : std::uint8_t { kReceiving, kDone, kFailed, kPartial };
    static constexpr std::uint8_t kWholeBlock = 255;
    static constexpr std::size_t kAcknowledged = 1024;

    std::uint64_t marked = 0;  // how many of those received
    State state{};
    std::uint64_t highest = 0;   // of the sender's counters
    std::uint64_t received = 0;  // how many of those
    std::uint32_t held_us = 0;   // since the highest came
    std::uint64_t written = 0;   // words
    std::uint32_t first_block = 0;
    std::uint32_t files = 0;  // stored
    // Coded: how many more words each block needs, from the first that needs any.
    // Not coded: a bit for each of the last counters, from the highest down.
    // Failed or partial: the reason.
    udp::Bytes detail{};

    [[nodiscard]] bool valid() const {
        return state <= kPartial && received <= highest && detail.size() <= kLongestMessage;
    }
    static void fields(auto& m, auto visit) {
        visit(m.marked, m.state, m.highest, m.received, m.held_us, m.written, m.first_block,
              m.files, m.detail);
    }
};

// The answer to an outdated verdict. Its sender reads it as a report of failure, and shows the
// reason.
struct Rejection {
    Report::State state = Report::kFailed;
    std::array<std::uint8_t, 36> zeros{};
    std::string reason{};

    static void fields(auto& m, auto visit) { visit(m.state, m.zeros, m.reason); }
};

// The receiver has this much of an entry's file, with this sum.
struct Claim {
    std::uint32_t entry = 0;
    std::uint64_t bytes = 0;
    std::array<std::uint8_t, 16> sum{};

    auto operator<=>(const Claim&) const = default;  // NOLINT(modernize-use-nullptr): false alarm
    static void fields(auto& m, auto visit) { visit(m.entry, m.bytes, m.sum); }
};

// A part of a receiver's claims, which are in the order of their entries.
struct Claims {
    static constexpr std::size_t kMost = 17;  // fits IPv4's least MTU
    static constexpr std::uint32_t kStillLooking = UINT32_MAX;

    std::uint32_t total = kStillLooking;
    std::uint32_t first = 0;  // or, while it is looking, a count that shows its progress
    std::vector<Claim> claims{};

    static void fields(auto& m, auto visit) { visit(m.total, m.first, m.claims); }
};

struct ClaimsHeard {
    std::uint32_t count = 0;

    static void fields(auto& m, auto visit) { visit(m.count); }
};

}  // namespace linmimd::cast
