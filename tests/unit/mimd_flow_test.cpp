// SPDX-License-Identifier: GPL-2.0-or-later
// The sender by script: these acknowledgments in, this window and rate out.
#include <catch2/catch.hpp>
#include <cmath>

#include "support/scripted_sender.h"

using namespace linmimd::test;
using Sender = ScriptedSender;

namespace {

double marked_at(double price) {
    return 1 - std::exp2(-price);
}

// At a packet in each round trip of kBaseUs times this.
double bid_at(double val, double window) {
    return val * std::pow(window * 1e6 / kBaseUs / 4096, -1.0 / 16);
}

}  // namespace

TEST_CASE("the bid is the value at the pivot, and halves in sixteen doublings of the rate") {
    const double val = GENERATE(1.0, 0.25, 0.002, 1e-5);
    const double per_second = GENERATE(4.0, 100.0, 4096.0, 1e5, 3e7);
    const __u64 bid = mimd_curve(std::lround(val * 1e6), std::llround(16 * per_second));
    CHECK(static_cast<double>(bid) / FX_ONE ==
          Approx(val * std::pow(per_second / 4096, -1.0 / 16)).epsilon(2e-3));
}

TEST_CASE("at one price the smaller of two equal flows gains, whatever its round trip") {
    const __u32 small_rtt_us = GENERATE(kBaseUs / 10, kBaseUs, 10 * kBaseUs);
    Sender small(1);
    Sender large(1);
    small.news.base_rtt_us = small_rtt_us;
    const __u32 packets = small_rtt_us / 100;
    small.settle(packets).rounds(20, marked_at(bid_at(1, 400)));
    large.settle(800).rounds(20, marked_at(bid_at(1, 400)));
    CHECK(small.window() > 1.01 * packets);
    CHECK(large.window() < 0.99 * 800);
}

TEST_CASE("a packet earns the gain, and a mark costs the gain over the bid") {
    Sender sender(1);
    sender.settle(20);
    const double bid = marked_at(bid_at(1, 20));
    const double gain = 1.0 / 12;
    sender.ack(10);
    CHECK(sender.window() == Approx(20 + 10 * gain).epsilon(1e-4));
    sender.ack(10, 10);
    CHECK(sender.window() == Approx(20 + 20 * gain - 10 * gain / bid).epsilon(1e-4));
}

TEST_CASE("in every signal, a flow grows under its value, shrinks over it, and reads the price") {
    const double val = GENERATE(1.0, 0.5, 0.1);
    const double ratio = GENERATE(0.7, 1.4);
    const mimd_signal signal = GENERATE(MIMD_MARKS, MIMD_LOSS, MIMD_DELAY);
    const double price = ratio * bid_at(val, 1000);
    CAPTURE(val, ratio, signal);
    Sender sender(val);
    sender.params.delay_target_us = 5000;
    sender.news.queue_us = std::lround(price * 5000);
    const double marked = signal == MIMD_MARKS ? marked_at(price) : 0;
    const double lost = signal == MIMD_LOSS ? 0.024 * price : 0;
    // Each round begins at the same window, so the bid stays the same.
    double growth = 0;
    for (int round = 0; round < 150; ++round) {
        sender.settle(1000, signal).rounds(1, marked, lost);
        growth += std::log(sender.window() / 1000);
    }
    CHECK(growth * (1 - ratio) > 0.1);
    CHECK(sender.price() == Approx(price).epsilon(0.05));
}

TEST_CASE("the prices of marks and of loss add up") {
    const double lost_price = GENERATE(0.3, 0.8);
    Sender sender(1);
    sender.settle(500, MIMD_LOSS).rounds(30, marked_at(0.4), 0.024 * lost_price);
    CHECK((sender.window() > 500) == (0.4 + lost_price < bid_at(1, 500)));
}

TEST_CASE("among dense marks a loss takes one packet, and sets off no fall") {
    Sender sender(1);
    sender.settle(100).ack(0, 0, 1);
    CHECK(sender.window() == Approx(99).margin(0.1));
    sender.rounds(50, marked_at(0.8), 0.01);
    CHECK(sender.window() > 95);
}

TEST_CASE("an outbid flow hurries down only as far as there is a queue to take from") {
    std::vector<double> windows;
    for (const __u32 base_us : {10 * kBaseUs, kBaseUs / 4}) {
        Sender sender(0.1);
        sender.news.base_rtt_us = base_us;
        sender.news.queue_us = 1000;
        sender.settle(1000, MIMD_DELAY).rounds(30, 0);
        windows.push_back(sender.window());
    }
    CHECK(windows[0] > 400);
    CHECK(windows[1] < 40);
}

TEST_CASE("bare is the paper's law: once a round, with a mark as a loss") {
    Sender sender(0.5);
    sender.params.bare = 1;
    sender.classic = true;
    sender.settle(1000, MIMD_LOSS);
    sender.ack(970, 20, 30);
    CHECK(sender.window() == 1000);
    sender.end_round();
    CHECK(sender.window() == Approx(1000 * (1 + 0.9 * (0.024 * 0.5 - 0.05))).epsilon(1e-6));
}

TEST_CASE("the rate is the window over the latest round trip, less the queue on the way back") {
    Sender sender(1);
    sender.settle(100);
    CHECK(sender.packets_per_second() == Approx(5000));
    CHECK(sender.packets_per_second(3 * kBaseUs) == Approx(5000));
    CHECK(mimd_next_pace(&sender.flow, &sender.news, 3 * kBaseUs, 0).flight == 375);
    sender.news.queue_us = kBaseUs;
    CHECK(sender.packets_per_second() == Approx(2500));
}

TEST_CASE("an outbid flow nearly stops, and comes back when the queue or the marks go") {
    Sender sender(0.25);
    sender.news.queue_us = 1000;
    sender.settle(1024).rounds(60, marked_at(1));
    CHECK(sender.window() == Approx(4).epsilon(0.15));
    CHECK(mimd_is_outbid(&sender.flow));

    sender.rounds(2, 0);
    CHECK(sender.window() < 5);
    // Behind a marker whose link is faster than its rate, the queue tells nothing.
    const bool queue_goes = GENERATE(true, false);
    sender.news.queue_us = queue_goes ? 0 : 1000;
    sender.rounds(queue_goes ? 20 : 25, 0);
    CHECK(sender.window() > 650);
    CHECK_FALSE(mimd_is_outbid(&sender.flow));
}

TEST_CASE("a window that is not filled does not grow") {
    Sender sender(1);
    sender.settle(100).news.limited = 1;
    sender.rounds(100, 0.2);
    CHECK(sender.window() == Approx(100).epsilon(0.03));
}

TEST_CASE("the start rides through signals that it can afford, waits at the price, and then ends") {
    Sender sender(1);
    sender.news.carried = 200;
    sender.flow.has_lost = 1;
    for (int i = 1; i <= 500; ++i) {
        sender.ack(1, i % 3 == 0 ? 1 : 0, i % 100 == 0 ? 1 : 0);
    }
    CHECK(sender.window() == 510);
    sender.ack(60, 60);
    CHECK(sender.window() == 510);
    sender.ack(600, 600);
    CHECK(mimd_is_starting(&sender.flow) == 0);
    CHECK(sender.window() == 200);
}

TEST_CASE("a restart climbs back to the window that it left, and no further") {
    Sender sender(1);
    sender.settle(100);
    mimd_restart(&sender.flow, 10);
    mimd_restart(&sender.flow, 2);
    CHECK(sender.window() == 2);
    sender.ack(500);
    CHECK(sender.window() == 100);
    CHECK(mimd_is_starting(&sender.flow) == 0);
}

TEST_CASE("shares of marks and prices convert both ways, and add up along a path") {
    const double price = GENERATE(1e-5, 0.01, 0.1, 0.99, 1.0, 2.5, 7.0);
    const __u32 marked = mimd_marked_at(std::llround(price * FX_ONE));
    CHECK(1.0 * marked / FX_ONE == Approx(marked_at(price)).epsilon(1e-3));
    CHECK(static_cast<double>(mimd_price_at(marked)) / FX_ONE == Approx(price).epsilon(5e-3));
}

TEST_CASE("a price that is far over a low bid takes no more than about half in a round") {
    Sender sender(0.002);
    sender.settle(1000).rounds(1, 0.9);
    CHECK(sender.window() > 450);
    CHECK(sender.window() < 600);
}

TEST_CASE("the first window is not paced, and a later one not by the peer's time to think") {
    Sender sender(1);
    CHECK(sender.packets_per_second() > 1e6);
    sender.settle(100);
    sender.news.queue_us = 50 * kBaseUs;
    sender.news.drained = 1;
    CHECK(sender.packets_per_second(50 * kBaseUs) == Approx(1.5 * 5000));
}

TEST_CASE("a pause gives an outbid flow two packets, and a long one ten") {
    const auto [pause_us, window] = GENERATE(
        table<__u32, double>({{kBaseUs / 2, 0.08}, {kBaseUs, 2.8}, {100000, 6}, {60000000, 10}}));
    Sender sender(0.1);
    sender.settle(20).rounds(200, marked_at(2));
    mimd_resume(&sender.flow, pause_us, kBaseUs);
    CHECK(sender.window() == Approx(window).epsilon(0.1));
}

TEST_CASE("a start that has filled its path goes on slowly, and ends at a loss or two") {
    Sender sender(1);
    sender.news.carried = 100;
    sender.ack(190, 1);
    sender.news.queue_us = kBaseUs;
    sender.ack(100);
    CHECK(sender.window() == Approx(200 + 100.0 / 12).margin(0.5));
    sender.ack(0, 0, 2);
    CHECK(mimd_is_starting(&sender.flow) == 0);
    CHECK(sender.window() == Approx(50).margin(0.1));
}

TEST_CASE("a burst is cut only for a short round trip or buffer") {
    Sender sender(1);
    const auto most = [&] { return mimd_most_burst(&sender.flow, &sender.news); };
    CHECK(most() == ~0U);
    SECTION("to a quarter of the window") {
        sender.news.base_rtt_us = 1900;
        CHECK(most() == 10);
        sender.settle(24);
        CHECK(most() == 6);
    }
    SECTION("to an eighth of the buffer that lost one") {
        const __u32 buffer_us = GENERATE(kBaseUs / 90, 2000U);
        sender.settle(3000).news.queue_us = buffer_us;
        sender.ack(0, 0, 1);
        CHECK(most() == (buffer_us < 1000 ? 5 : ~0U));
    }
}

TEST_CASE("by the delay price, frames that outlast the target cost little until a queue stands") {
    const bool stands = GENERATE(false, true);
    Sender sender(0.5);
    sender.params.delay_target_us = 5000;
    sender.settle(10, MIMD_DELAY);
    for (int packet = 0; packet < 300; ++packet) {
        sender.news.queue_us = stands || packet % 2 == 0 ? 12000 : 0;
        sender.ack(1);
    }
    CHECK((sender.window() < 10) == stands);
}
