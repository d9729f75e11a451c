// SPDX-License-Identifier: GPL-2.0-or-later
// The law on a path with no marker: what it makes of round trips, rivals and losses.
#include <catch2/catch.hpp>

#include "support/scripted_sender.h"

using namespace linmimd::test;

namespace {

constexpr __u32 kQueueUs = 3700;  // about what a flow of value 1 keeps

// It has had a path to itself for some seconds.
ScriptedSender settled(double val) {
    ScriptedSender sender(val);
    sender.flow.base_us = kBaseUs;
    sender.settle(400, MIMD_DELAY).pass(3, kBaseUs, std::lround(val * kQueueUs), 0);
    return sender;
}

}  // namespace

TEST_CASE("a flow that starts into a standing queue learns the true base at the next drain") {
    ScriptedSender sender(1);
    sender.news.base_rtt_us = kBaseUs + kQueueUs;
    sender.news.limited = 1;
    sender.settle(400, MIMD_DELAY).pass(0.5, kBaseUs, kQueueUs, 0);
    CHECK(sender.flow.base_us == kBaseUs + kQueueUs);
    sender.pass(60, kBaseUs, kQueueUs, 0);
    CHECK(sender.flow.base_us == kBaseUs);
    CHECK(sender.flow.state == MIMD_STEADY);
}

TEST_CASE("the base follows a change of route, but not a queue that creeps") {
    ScriptedSender sender = settled(0.5);
    sender.news.limited = 1;
    sender.pass(9, 60000, 0, 0);
    CHECK(sender.flow.base_us == 60000);
    sender.pass(13, 63000, 0, 0);
    CHECK(sender.flow.base_us == 63000);
    for (__u32 queue_us = 5000; queue_us < 30000; queue_us += 1000) {
        sender.pass(1, 63000, queue_us, queue_us);
    }
    CHECK(sender.flow.base_us == 63000);
    sender.pass(0.02, 10000, 0, 0);
    CHECK(sender.flow.base_us == 10000);
}

TEST_CASE("a queue on the way back costs nothing, whatever the peer's clock reads") {
    const __u32 offset_us = GENERATE(12336U, 0x7fffff00U, 0xfffffc00U);
    mimd_flow flow{};
    flow.back = static_cast<__u16>(offset_us / 16);
    CHECK(mimd_queue_back(&flow, offset_us + 4496, 7000) == 3996);
    CHECK(mimd_queue_back(&flow, offset_us + 900, 7000) == 0);
    CHECK(mimd_queue_back(&flow, offset_us + 400000, 7000) == 0);
}

TEST_CASE("a queue that outlasts a drain is a rival's, to which only a cheaper flow gives way") {
    const double val = GENERATE(1.0, 0.5);
    ScriptedSender sender = settled(val);
    const double rate = sender.packets_per_second();
    sender.pass(4, kBaseUs, 15000, 15000);
    CHECK(sender.flow.state == MIMD_COMPETING);
    CHECK((sender.packets_per_second() > rate / 3) == (val == 1));
    CHECK((sender.packets_per_second() < rate / 100) == (val < 1));
    CHECK((mimd_is_outbid(&sender.flow) != 0) == (val < 1));
    sender.pass(5, kBaseUs, 15000, 0);
    CHECK(sender.flow.state == MIMD_STEADY);
}

TEST_CASE("a long queue that drains is a price, which even a flow of value 1 pays") {
    ScriptedSender sender = settled(1);
    sender.pass(20, kBaseUs, 15000, 0);
    CHECK(sender.flow.state == MIMD_STEADY);
    CHECK(sender.window() < 3);
}

TEST_CASE("a target that is set is kept, whatever else is on the path") {
    ScriptedSender sender(1);
    sender.params.delay_target_us = 5000;
    sender.flow.base_us = kBaseUs;
    sender.settle(400, MIMD_DELAY).pass(5, kBaseUs, 15000, 15000);
    sender.ack(1, 0, 20);
    CHECK(sender.flow.state == MIMD_STEADY);
    CHECK(sender.window() < 3);
    CHECK(mimd_target_us(&sender.flow, &sender.params) == 5000);
}

TEST_CASE("the target is fitted to a buffer that overflows, and not to random loss") {
    ScriptedSender sender(1);
    sender.news.queue_us = 2000;
    SECTION("overflow") {
        sender.settle(400, MIMD_DELAY).rounds(1, 0);
        sender.ack(1, 0, 20);
        CHECK(mimd_target_us(&sender.flow, &sender.params) == 1024);
        CHECK(sender.flow.state == MIMD_COMPETING);
    }
    SECTION("random loss") {
        sender.settle(100, MIMD_DELAY).rounds(100, 0, 0.01);
        CHECK(mimd_target_us(&sender.flow, &sender.params) == MIMD_TARGET_US);
        CHECK(sender.flow.state == MIMD_STEADY);
    }
}

TEST_CASE("classic marks take three tenths once in a round, however many they are") {
    const __u32 marks = GENERATE(1U, 100U);
    ScriptedSender sender = settled(1);
    const double window = sender.window();
    sender.classic = true;
    for (__u32 mark = 0; mark < marks; ++mark) {
        sender.ack(1, 1);
    }
    CHECK(sender.window() == Approx(0.7 * window).epsilon(0.08));
}

TEST_CASE("where loss comes with no queue, a flow of any value backs off as CUBIC does") {
    ScriptedSender sender(GENERATE(1.0, 0.1));
    sender.settle(400, MIMD_DELAY).rounds(1, 0);
    sender.ack(1, 0, 20);
    sender.rounds(30, 0);
    CHECK(sender.flow.signal == MIMD_LOSS);
    // The paper's law runs until the path's limit has shown.
    for (int i = 0; i < 1000 && sender.flow.state != MIMD_COMPETING; ++i) {
        sender.rounds(1, 0, 0.03);
    }
    REQUIRE(sender.flow.state == MIMD_COMPETING);
    sender.rounds(3, 0);
    const double window = sender.window();
    sender.rounds(1, 0, 1.5 / window);
    sender.rounds(2, 0);
    CHECK(sender.window() == Approx(0.7 * window).epsilon(0.05));
}

TEST_CASE("delay is free while marks set the price, and is paid once they fail") {
    ScriptedSender sender(0.5);
    sender.news.queue_us = 30000;
    sender.settle(400).rounds(50, 0.28);
    CHECK(sender.flow.signal == MIMD_MARKS);
    CHECK(sender.window() > 300);
    sender.rounds(10, 0);
    CHECK(sender.flow.signal == MIMD_DELAY);
}
