// SPDX-License-Identifier: GPL-2.0-or-later
// Peers of an older revision, played from their bytes over loopback.
#include <sys/epoll.h>

#include <catch2/catch.hpp>

#include "cast/receive/receiver.h"
#include "cast/send/transfer.h"
#include "support/hex.h"
#include "support/programs.h"
#include "sys/files.h"
#include "sys/sockets.h"

using namespace linmimd;
using namespace linmimd::cast;
using test::from_hex;

namespace {

using Body = std::vector<std::uint8_t>;

const auto kNamesTheCause = Catch::Matches(".*speaks an older revision.*; upgrade .*");

// One end of a session, whose part the test writes.
class Script {
public:
    using Handler = std::function<void(const udp::Header&, const Body&)>;

    Script() {
        loop.watch(socket_.fd(), EPOLLIN, [this] {
            socket_.receive([this](udp::Buffer packet, const udp::Route& route) {
                const udp::Header header = udp::read_header(udp::Protocol::kCast, packet).value();
                session = session == 0 ? header.session : session;
                const udp::Bytes body =
                    udp::unseal(key_for(header.session), header, packet).value();
                peer = route.remote;
                on_packet(header, Body(body.begin(), body.end()));
            });
        });
        loop.at(Seconds(20), [this] { loop.stop(); });
    }

    [[nodiscard]] sys::Address address() const { return sys::local_address(socket_.fd()); }

    // `id` is the session, or a receiver's own.
    void send(std::uint8_t type, std::uint64_t id, const std::string& hex) {
        std::array<std::uint8_t, udp::kLargestControlBytes> packet{};
        socket_.send(udp::seal(key_for(id), header_of(static_cast<Type>(type), id, ++counter_),
                               from_hex(hex), packet),
                     {peer});
    }

    Outcome send_file_to(const sys::Address& to, std::size_t receivers = 1) {
        const test::Scratch in;
        SourceTree tree({in.write("file", "text")});
        return transfer(
            loop, master,
            {.to = {to}, .policy = std::string(kCoded), .receivers = receivers, .terms = {}}, tree,
            [](Sender&) {});
    }

    udp::Key master = udp::Key::from_secret("a secret for the tests");
    sys::EventLoop loop;
    std::uint64_t session = 0;  // or else that of the first packet
    sys::Address peer;
    Handler on_packet;

private:
    [[nodiscard]] udp::Key key_for(std::uint64_t id) const {
        return master.derive(session, id == session ? 0 : id);
    }

    udp::Socket socket_ = udp::Socket::client(AF_INET, sys::Address::numeric("127.0.0.1", 0));
    std::uint64_t counter_ = 0;
};

// Today's receiver, on a port that was free a moment ago.
struct Service {
    void start(Script& beside) {
        receiver.emplace(
            beside.loop, udp::Keys{beside.master},
            ReceiveOptions{.listen = address, .destination = {out.path()}},
            Receiver::Events{[](const Reception&) {}, [this](const Reception&) { ++ended; },
                             [this](const std::string& warning) { warnings.push_back(warning); }});
    }

    test::Scratch out;
    sys::Address address = Script().address();
    std::vector<std::string> warnings;
    int ended = 0;
    std::optional<Receiver> receiver;
};

constexpr std::uint64_t kId = 7;

}  // namespace

TEST_CASE("a sender names an outdated receiver, and tells it why until it has heard") {
    const std::string join = GENERATE("", "02");
    Script old;
    bool is_accepted = false;
    std::vector<std::string> reasons;
    old.on_packet = [&](const udp::Header& header, const Body& body) {
        if (header.type == kAnnounce && !is_accepted) {
            old.send(kJoin, kId, join);
        } else if (header.type == kVerdict) {
            is_accepted = body.at(0) == 0;
        } else if (header.type == kAbort && is_accepted && !body.empty()) {
            reasons.emplace_back(udp::as_text(body));
            // As if the first were lost, it goes on to report.
            if (reasons.size() == 1) {
                old.send(7, kId, std::string(74, '0'));
            }
        }
    };
    const Outcome sent = old.send_file_to(old.address());
    CHECK(old.loop.now() < Seconds(10));
    REQUIRE(sent.receivers.size() == 1);
    CHECK(sent.receivers[0].address == old.address());
    CHECK(sent.receivers[0].state == Report::kFailed);
    CHECK_THAT(sent.receivers[0].error, kNamesTheCause);
    REQUIRE(reasons.size() == 2);
    CHECK_THAT(reasons[1], kNamesTheCause);
}

TEST_CASE("an outdated receiver in a group costs the others nothing, not even a place") {
    Script old;
    Service service;
    old.loop.at(Seconds(0.3), [&] { service.start(old); });
    // It stands for the group: what the sender sends to it goes to both.
    const udp::Socket hub = udp::Socket::client(AF_INET, old.address().with_port(0));
    sys::Address sender;
    old.loop.watch(hub.fd(), EPOLLIN, [&] {
        hub.receive([&](udp::Buffer packet, const udp::Route& route) {
            if (route.remote == service.address) {
                hub.send(packet, {sender});
            } else {
                sender = route.remote;
                hub.send(packet, {service.address});
                hub.send(packet, {old.address()});
            }
        });
    });
    old.on_packet = [&](const udp::Header& header, const Body&) {
        if (header.type == kAnnounce) {
            old.peer = sender;
            old.send(kJoin, kId, "02");
        }
    };
    const Outcome sent = old.send_file_to(sys::local_address(hub.fd()), GENERATE(1, 2));
    CHECK(sent.error.empty());
    REQUIRE(sent.receivers.size() == 2);
    for (const Member& member : sent.receivers) {
        CHECK(member.state == (member.address == old.address() ? Report::kFailed : Report::kDone));
    }
    CHECK(sys::read_file(service.out.path("file")) == "text");
}

TEST_CASE("a receiver names an outdated sender, tells it why, and serves the next") {
    const std::string acceptance = GENERATE("00 00004e20", "03 00004e20");
    Script old;
    Service service;
    service.start(old);
    old.session = 42;
    old.peer = service.address;
    const auto announce = [&] { old.send(kAnnounce, old.session, "0578 00 0001"); };
    std::vector<Body> reports;
    old.on_packet = [&](const udp::Header& header, const Body& body) {
        if (header.type == kJoin) {
            CHECK(body == from_hex("03 00"));
            return old.send(kVerdict, header.session, acceptance);
        }
        CHECK(header.type == 7);
        reports.push_back(body);
        // As if the first were lost, it goes on announcing.
        reports.size() == 1 ? announce() : old.loop.stop();
    };
    announce();
    old.loop.run();
    REQUIRE(reports.size() == 2);
    const std::string report(udp::as_text(reports[1]));
    CHECK(report.substr(0, 37) == '\2' + std::string(36, '\0'));
    CHECK_THAT(report.substr(37), Catch::StartsWith("the sender") && kNamesTheCause);
    REQUIRE(service.warnings.size() == 1);
    CHECK_THAT(service.warnings[0], Catch::StartsWith("127.0.0.1") && kNamesTheCause);
    CHECK(service.ended == 0);

    CHECK(old.send_file_to(service.address).receivers.at(0).state == Report::kDone);
    CHECK(sys::read_file(service.out.path("file")) == "text");
}
