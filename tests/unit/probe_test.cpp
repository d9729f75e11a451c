// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <set>

#include "model/notices.h"
#include "probe/controller.h"
#include "sys/sockets.h"

using namespace linmimd;
using namespace linmimd::probe;
using Catch::Contains;

namespace {

// Paths of these values through one fluid link of 10,000 packets a second, which is 80 Mbit/s.
Finding survey_link(const std::vector<double>& vals, double random_loss, Limits limits = {},
                    double missed = 0) {
    constexpr double kStep = 0.1;
    std::vector<PathLaw> laws(vals.begin(), vals.end());
    std::vector<Reading> paths;
    paths.reserve(vals.size());
    for (const double val : vals) {
        paths.push_back({"a to b", val, 1000});
    }
    Survey survey(limits, paths.size());
    for (double now = kStep;; now += kStep) {
        double offered = 0;
        for (std::size_t i = 0; i < laws.size(); ++i) {
            laws[i].set_mode(survey.mode());
            laws[i].set_cap(survey.cap(i).bytes_per_second() / 1000);
            offered += laws[i].rate();
        }
        REQUIRE(offered * 8000 <= 1.001 * limits.rate.bits_per_second);
        const double passed = std::min(1 - random_loss, 10000 / offered);
        for (std::size_t i = 0; i < laws.size(); ++i) {
            const double sent = laws[i].rate() * kStep;
            Counts& counts = paths[i].counts;
            counts = {counts.answered + sent, counts.received + sent * passed, now,
                      counts.bursts + sent, counts.missed + sent * missed};
            laws[i].answer(sent, sent * (1 - passed), Seconds(kStep));
        }
        if (const Finding& finding = survey.observe(Seconds(now), paths);
            finding.stop != Stop::kNotYet) {
            return finding;
        }
    }
}

// A caller made by hand, so that it can send the same packet twice.
struct Caller {
    using Packet = std::vector<std::uint8_t>;

    static Packet sealed(const udp::Key& key, Type type, std::uint64_t counter,
                         udp::Bytes body = {}) {
        Packet packet(body.size() + udp::kEnvelopeBytes);
        udp::seal(key, header_of(type, 42, counter), body, packet);
        return packet;
    }
    std::vector<udp::Header> ask(const Packet& packet) {
        socket.send(packet, {server->address()});
        loop.at(loop.now() + Seconds(0.05), [this] { loop.stop(); });
        loop.run();
        std::vector<udp::Header> answers;
        socket.receive([&](udp::Buffer answer, const udp::Route&) {
            answers.push_back(udp::read_header(udp::Protocol::kProbe, answer).value());
        });
        return answers;
    }

    udp::Key master = udp::Key::from_secret("a secret for the tests");
    sys::EventLoop loop;
    sys::Address loopback = *sys::Address::numeric("127.0.0.1", 0);
    std::optional<Server> server{std::in_place, loop, udp::Keys{master}, loopback};
    udp::Socket socket = udp::Socket::client(AF_INET, loopback);
};

}  // namespace

TEST_CASE("a survey finds a link's capacity, with a bound just above it") {
    const double top = GENERATE(1.0, 0.9);
    const Finding finding = survey_link({top, 0.5, top}, 0);
    CHECK(finding.stop == Stop::kConverged);
    CHECK(finding.total.mbps() == Approx(80).epsilon(0.001));
    CHECK(finding.value.mbps() > 0.98 * 80 * top);
    CHECK(finding.bound.value().mbps() > 80 * top);
    CHECK(finding.bound.value().mbps() < 1.1 * 80 * top);
}

TEST_CASE("a survey gives no bound where its assumptions fail") {
    const auto [finding, cause] = GENERATE(table<Finding, std::string>({
        {survey_link({1}, 0.01), "random loss"},
        {survey_link({1}, 0.3), "random loss"},
        {survey_link({1}, 0, {}, 0.5), "short of CPU"},
        {survey_link({1}, 0, {.time = Seconds(5)}), "too short"},
        {survey_link({1, 1}, 0, {.rate = Rate::from_mbps(30)}), "rate limit"},
    }));
    CHECK_FALSE(finding.bound);
    CHECK_THAT(finding.why_no_bound, Contains(cause));
}

TEST_CASE("a server obeys an order once, and never from a recording") {
    Caller caller;
    const auto hello =
        Caller::sealed(caller.master.derive(42, 0), kHello, 1, std::array{kRevision});
    const udp::Key key = caller.master.derive(42, caller.ask(hello).at(0).counter);
    std::array<std::uint8_t, 3> body{};
    const auto order = Caller::sealed(key, kOrder, 2, udp::encode(Order{Mode::kSeek, 1500}, body));
    CHECK(caller.ask(order).at(0).type == kStatus);
    CHECK(caller.ask(order).empty());
    CHECK(caller.ask(hello).empty());

    caller.server.emplace(caller.loop, udp::Keys{caller.master}, caller.loopback);
    CHECK(caller.ask(hello).at(0).type == kWelcome);
    CHECK(caller.ask(order).empty());
    CHECK(caller.ask(Caller::sealed(key, kHello, 1)).at(0).type == kRefusal);
}

TEST_CASE("a server names a caller of revision 1, and refuses it as another version") {
    std::string warnings;
    on_warning([&](const std::string& warning) { warnings += warning; });
    Caller caller;
    const auto answers = caller.ask(Caller::sealed(caller.master.derive(42, 0), kHello, 1));
    on_warning({});
    REQUIRE(answers.size() == 1);
    CHECK(answers[0].type == kRefusal);
    CHECK(answers[0].session == 42);
    CHECK(answers[0].version != udp::kWireVersion);
    CHECK(warnings == "127.0.0.1 speaks an older revision of the protocol; upgrade linmimd there");
}

TEST_CASE("a controller names a source or a receiver of revision 1, with no wait") {
    Caller hosts;
    Port old(hosts.loop, udp::Socket::client(AF_INET, hosts.loopback));
    std::set<int> heard;
    old.set_server([&](const udp::Header& header, udp::Buffer packet, const udp::Route& route) {
        heard.insert(header.type);
        old.socket().send(udp::seal(hosts.master.derive(header.session, 0),
                                    header_of(kWelcome, header.session, 7), {}, packet),
                          route);
    });
    const std::string outdated = sys::local_address(old.socket().fd()).text();
    const std::string current = hosts.server->address().text();
    PathList list;
    for (const std::string& other : {std::string("local"), current}) {
        list.add(fmt::format("{},{}", outdated, other));
        list.add(fmt::format("{},{}", other, outdated));
    }
    Controller controller(hosts.loop, {hosts.master}, list.paths(), {}, 1500);
    CHECK(controller.run([](const Finding&, std::string_view) {}).elapsed < Seconds(2.5));
    REQUIRE(controller.readings().size() == 4);
    for (const Reading& reading : controller.readings()) {
        CHECK(reading.error ==
              outdated + " speaks an older revision of the protocol; upgrade linmimd there");
    }
    CHECK(heard == std::set<int>{kHello});
}

TEST_CASE("a list of paths") {
    PathList list;
    list.add_file(decode_text(
        "paths", "\xef\xbb\xbf# two\r\nLOCAL, 192.0.2.1\r\n[::1]:9,::2,0.5 # half\r\n"));
    REQUIRE(list.paths().size() == 2);
    CHECK(list.paths()[0].source.empty());
    CHECK(list.paths()[0].destination.at(0).port() == kDefaultPort);
    CHECK(list.paths()[1].source.at(0).port() == 9);
    CHECK(list.paths()[1].val == 0.5);
    CHECK_THROWS_WITH(list.add_file({"paths", "\nlocal"}), Contains("paths:2:"));
    CHECK_THROWS_WITH(list.add("local,224.0.0.1"), Contains("not the address of one host"));
    CHECK_THROWS(list.add("local,192.0.2.1,2"));
    CHECK_THROWS_WITH(list.add("192.0.2.1,0.5"), Contains("'0.5' is a number"));
    CHECK_THROWS_WITH(list.add("192.0.2.1,1"), Contains("'1' is a number"));
    list.add("local,127.1");
    CHECK(list.paths().back().destination.at(0).host() == "127.0.0.1");
    CHECK_THROWS_WITH(list.add_file({"paths", "local,192.0.2.1,#DIV/0!"}), Contains("'#DIV/0!'"));
}
