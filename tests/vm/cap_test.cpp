// SPDX-License-Identifier: GPL-2.0-or-later
// What a capped user can win by games with its socket, beside a flow of value 1.
#include <sys/syscall.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <future>

#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

constexpr __u32 kCap = 50000;

using Game = std::function<double(Stream&)>;

// Plays the game again and again as an ordinary user, and returns the mean Mbit/s once settled.
double play(Stream& stream, const Game& game) {
    // The system call changes one thread, where the C library would change them all.
    sys::check(syscall(SYS_setresuid, 65534, 65534, 65534), "setresuid");
    const auto start = std::chrono::steady_clock::now();
    double total = 0;
    int turns = 0;
    for (Seconds now{}; now < 20s; now = std::chrono::steady_clock::now() - start) {
        const double mbps = game(stream);
        // Losses alone wear the initial window down, by a factor of e in about 5 s.
        if (now > 15s) {
            total += mbps;
            ++turns;
        }
    }
    return total / turns;
}

double outcome(const Game& game) {
    const Rig rig({.rate = "5mbit", .delay = "20ms", .buffer = 33});
    BulkStream dear(rig);
    Stream capped(rig);
    REQUIRE(set_val(dear.sender, LINMIMD_VAL_ONE) == 0);
    dear.run(1s);
    auto playing = std::async(std::launch::async, [&] { return play(capped, game); });
    dear.run(20s);
    return playing.get();
}

double switch_and_run(Stream& stream, Seconds time) {
    sys::set_congestion_control(stream.sender, "reno");
    sys::set_congestion_control(stream.sender, LINMIMD_CC_NAME);
    set_val(stream.sender, LINMIMD_VAL_ONE);
    return stream.run(time).mbps;
}

}  // namespace

TEST_CASE("no game with values, algorithms or pauses lifts a user over the cap", "[outcome]") {
    const WithParameter cap("max_unprivileged_val_ppm", std::to_string(kCap));
    const WithParameter fallback("default_val_ppm", std::to_string(kCap));
    const auto [name, game] = GENERATE(table<std::string, Game>({
        {"steady", [](Stream& stream) { return stream.run(100ms).mbps; }},
        {"alternating values",
         [](Stream& stream) {
             set_val(stream.sender, 1);
             set_val(stream.sender, LINMIMD_VAL_ONE);
             return stream.run(20ms).mbps;
         }},
        {"switching within a round", [](Stream& stream) { return switch_and_run(stream, 20ms); }},
        {"switching after some", [](Stream& stream) { return switch_and_run(stream, 500ms); }},
        {"pausing",
         [](Stream& stream) {
             sys::set_option(stream.sender, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 1, "TCP_NOTSENT_LOWAT");
             return (stream.run(800ms, Rate::from_mbps(1)).mbps + stream.run(800ms, Rate{0}).mbps) /
                    2;
         }},
    }));
    CAPTURE(name);
    // Twice the floor, which is at most 1.5 packets in a round trip of 48 ms.
    CHECK(outcome(game) < 0.72);
}
