// SPDX-License-Identifier: GPL-2.0-or-later
// The probe's messages. docs/wire.md says who sends which.
#pragma once

#include "probe/path_law.h"
#include "sys/address.h"
#include "udp/message.h"
#include "udp/packet.h"

namespace linmimd::probe {

constexpr std::uint16_t kDefaultPort = 7462;
constexpr std::size_t kMostPaths = 100000;
constexpr std::size_t kLeastMtu = 576;
constexpr std::size_t kLargestMtu = 9216;
// A sender stops when it has not heard its controller or its receiver for this long.
constexpr Seconds kPatience{1.6};

enum Type : std::uint8_t {
    kHello = 1,
    kWelcome = 2,
    kRefusal = 3,
    kOrder = 4,
    kData = 6,
    kPing = 8,
    kFit = 9,
    kFeedback = 10,
    kStatus = 11,
    kChallenge = 12,
    kResponse = 13
};

// A peer of an older revision is turned away, and is told why.
constexpr std::uint8_t kRevision = 2;

// The body of a hello, and of a welcome.
struct Greeting {
    std::uint8_t revision = kRevision;
    udp::Bytes rest{};  // for later revisions

    [[nodiscard]] bool valid() const { return revision >= kRevision; }
    static void fields(auto& m, auto visit) { visit(m.revision, m.rest); }
};

// The answer to a padded ping: the size of its UDP payload.
struct Fit {
    std::uint16_t bytes = 0;

    static void fields(auto& m, auto visit) { visit(m.bytes); }
};

inline udp::Header header_of(Type type, std::uint64_t session, std::uint64_t counter) {
    return {udp::Protocol::kProbe, udp::kWireVersion, type, session, counter};
}

enum class Failure : std::uint8_t {
    kNone,
    kNoAnswer,
    kWrongKey,
    kWrongVersion,
    kWentSilent,
    kNothingArrives,
    kSystem,  // see errno
    kOutdated,
};

// What went wrong with a host, as the end of a sentence about it.
std::string describe(Failure failure, int error);

struct Endpoint {
    std::array<std::uint8_t, 16> address{};  // IPv4 is mapped
    std::uint32_t zone = 0;
    std::uint16_t port = 0;

    static Endpoint of(const sys::Address& address);
    // All zeroes stand for the controller, by the way that its order came. And
    // since an interface's index means nothing on another host, a zone may stand for a name.
    static std::uint32_t zone_named(std::string_view interface);
    [[nodiscard]] bool is_controller() const { return port == 0 && resolved().is_unspecified(); }
    [[nodiscard]] sys::Address resolved() const;
    [[nodiscard]] bool valid() const {
        return is_controller() || (port != 0 && resolved().is_unicast());
    }
    static void fields(auto& m, auto visit) { visit(m.address, m.zone, m.port); }
};

// Starts paths, or keeps them going. It may be repeated freely.
struct Order {
    static constexpr std::size_t kMostLines = 16;
    struct Line {
        std::uint32_t path = 0;
        Endpoint to;
        std::uint32_t val_ppm = 0;
        std::uint64_t cap_bps = 0;

        [[nodiscard]] bool valid() const {
            return path < kMostPaths && val_ppm >= 1 && val_ppm <= 1000000 && cap_bps > 0;
        }
        static void fields(auto& m, auto visit) { visit(m.path, m.to, m.val_ppm, m.cap_bps); }
    };
    Mode mode{};
    std::uint16_t mtu = 0;
    std::vector<Line> lines{};

    [[nodiscard]] bool valid() const {
        return mode <= Mode::kStop && mtu >= kLeastMtu && mtu <= kLargestMtu &&
               lines.size() <= kMostLines;
    }
    static void fields(auto& m, auto visit) { visit(m.mode, m.mtu, m.lines); }
};

// The answer to an order. Its numbers are those of Counts.
struct Status {
    struct Line {
        std::uint32_t path = 0;
        Failure failure{};
        std::uint8_t error = 0;
        std::uint16_t frame_bytes = 0;
        std::uint64_t answered_bytes = 0;
        std::uint64_t received_bytes = 0;
        std::uint64_t time_us = 0;
        std::uint64_t bursts = 0;
        std::uint64_t missed = 0;
        std::uint64_t blocked = 0;
        std::uint64_t overflow = 0;
        std::uint64_t marked_bytes = 0;  // travels only by encode_marked()

        [[nodiscard]] Counts counts() const;
        [[nodiscard]] bool valid() const { return frame_bytes > 0; }
        static void fields(auto& m, auto visit) {
            visit(m.path, m.failure, m.error, m.frame_bytes, m.answered_bytes, m.received_bytes,
                  m.time_us, m.bursts, m.missed, m.blocked, m.overflow);
        }
    };
    std::vector<Line> lines;

    static void fields(auto& m, auto visit) { visit(m.lines); }
};

// Padding follows its envelope, and is not authenticated.
struct Data {
    static constexpr std::size_t kBytes = 16;
    std::uint32_t path = 0;
    std::uint64_t sent_bytes = 0;  // in frames on this path, with this one
    std::uint32_t time_us = 0;

    [[nodiscard]] bool valid() const { return path < kMostPaths; }
    static void fields(auto& m, auto visit) { visit(m.path, m.sent_bytes, m.time_us); }
};

// All counts are totals, so a lost one costs only time.
struct Feedback {
    static constexpr std::size_t kMostLines = 36;
    struct Line {
        std::uint32_t path = 0;
        std::uint64_t answered_bytes = 0;
        std::uint64_t received_bytes = 0;
        std::uint32_t echo_us = 0;       // the latest packet's time, plus how long it was held
        std::uint64_t marked_bytes = 0;  // travels only by encode_marked()

        static void fields(auto& m, auto visit) {
            visit(m.path, m.answered_bytes, m.received_bytes, m.echo_us);
        }
    };
    std::uint64_t time_us = 0;
    std::uint32_t overflow = 0;
    std::vector<Line> lines{};

    static void fields(auto& m, auto visit) { visit(m.time_us, m.overflow, m.lines); }
};

// A status or feedback travels as the count of its lines, their marked bytes, and then itself.
template <typename Message>
udp::Bytes encode_marked(const Message& message, udp::Buffer space) {
    udp::Writer writer(space);
    writer.put(static_cast<std::uint8_t>(message.lines.size()));
    for (const auto& line : message.lines) {
        writer.put(line.marked_bytes);
    }
    udp::write(writer, message);
    return writer.written();
}

template <typename Message>
std::optional<Message> decode_marked(udp::Bytes body) {
    udp::Reader reader(body);
    std::uint8_t count = 0;
    reader.get(count);
    udp::Reader marks(reader.take(count * sizeof(std::uint64_t)));
    auto message = udp::decode<Message>(reader.take(reader.left()));
    if (!reader.ok() || !message || message->lines.size() != count) {
        return std::nullopt;
    }
    for (auto& line : message->lines) {
        marks.get(line.marked_bytes);
    }
    return message;
}

inline std::uint64_t microseconds(Seconds time) {
    return static_cast<std::uint64_t>(time.count() * 1e6);
}

}  // namespace linmimd::probe
