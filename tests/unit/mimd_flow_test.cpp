// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_pace.h>

#include <catch2/catch.hpp>
#include <random>

namespace {

mimd_params defaults(double val, bool bare = false) {
    return mimd_params_make(MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, val * 1e6, bare);
}

mimd_flow steady(__u32 packets) {
    mimd_flow flow{};
    mimd_settle(&flow, fx_from_int(packets));
    return flow;
}

mimd_round round_of(__u32 sent, __u32 lost) {
    mimd_round round{};
    round.sent = sent;
    round.lost = lost;
    round.used = fx_from_int(sent);
    round.base_rtt_us = round.queue_us = 20000;
    return round;
}

// One flow on a link that drops what passes its capacity. Returns the fraction lost.
double run_link(mimd_flow& flow, const mimd_params& params, __u32 capacity, int rounds) {
    std::mt19937 random(1);
    double sent = 0;
    double lost = 0;
    for (int i = 0; i < rounds; ++i) {
        const __u32 packets = (flow.window + (random() & FX_MASK)) >> FX_SHIFT;
        const mimd_round round = round_of(packets, fx_excess(packets, capacity));
        mimd_end_round(&flow, &params, &round);
        sent += round.sent;
        lost += round.lost;
    }
    return lost / sent;
}

}  // namespace

TEST_CASE("the refinements keep the equilibrium within the documented band") {
    const double val = GENERATE(1.0, 0.5, 0.25);
    const __u32 capacity = GENERATE(10, 66, 1000, 1000000);
    const double bid = MIMD_DEFAULT_EPSILON_PPM / 1e6 * val;
    CAPTURE(val, capacity);

    mimd_flow bare = steady(capacity);
    CHECK(run_link(bare, defaults(val, true), capacity, 20000) == Approx(bid).epsilon(0.02));

    mimd_flow refined = steady(capacity);
    const double shift = run_link(refined, defaults(val), capacity, 20000) / bid;
    CHECK(shift > 0.8);
    CHECK(shift < 1.45);
}

TEST_CASE("a flow far from equilibrium gets there sooner than under the bare law") {
    mimd_flow bare = steady(100);
    mimd_flow refined = steady(100);
    run_link(bare, defaults(1, true), 400, 30);
    run_link(refined, defaults(1), 400, 30);
    CHECK(mimd_packets(&bare) < 200);
    CHECK(mimd_packets(&refined) > 360);
}

TEST_CASE("an outbid flow rests on its floor, and comes back") {
    const mimd_params params = defaults(0.25);
    mimd_flow flow = steady(100);
    for (int i = 0; i < 200; ++i) {
        const mimd_round round = round_of(mimd_packets(&flow), 1);
        mimd_end_round(&flow, &params, &round);
    }
    CHECK(flow.window == MIMD_FLOOR);
    CHECK(mimd_is_outbid(&flow, params.law.bid));
    for (int i = 0; i < 60; ++i) {
        mimd_round round = round_of(mimd_packets(&flow), 0);
        round.queue_us = 0;
        mimd_end_round(&flow, &params, &round);
    }
    CHECK(mimd_packets(&flow) > 100);
}

TEST_CASE("a flow that is outbid by marks nearly stops, and comes back when the queue goes") {
    const mimd_params params = defaults(0.25);
    mimd_flow flow = steady(100);
    const auto answer = [&](__u32 marked, __u32 queue_us) {
        mimd_round round = round_of(mimd_packets(&flow), 0);
        round.marked = marked;
        round.queue_us = queue_us;
        round.prompt_acks = 1;
        mimd_end_round(&flow, &params, &round);
    };
    for (int i = 0; i < 2000; ++i) {
        // A marker's queue is now and then empty by chance.
        answer(i < 200 || i % 20 == 19 ? 1 : 0, i % 3 == 0 ? 0 : 2000);
    }
    CHECK(flow.window < FX(1, 4));
    CHECK(mimd_is_outbid(&flow, params.law.bid));
    for (int i = 0; i < 60; ++i) {
        answer(0, 0);
    }
    CHECK(mimd_packets(&flow) > 50);
    CHECK_FALSE(mimd_is_outbid(&flow, params.law.bid));
}

TEST_CASE("a window that is not filled does not grow") {
    const mimd_params params = defaults(1);
    mimd_flow flow = steady(100);
    mimd_round round = round_of(20, 0);
    SECTION("by the count of packets") {}
    SECTION("by the transport's word") {
        round = round_of(100, 0);
        round.limited = 1;
    }
    for (int i = 0; i < 1000; ++i) {
        mimd_end_round(&flow, &params, &round);
    }
    CHECK(mimd_packets(&flow) == 100);
}

TEST_CASE("quick start rides through a loss that it can afford, and stops at the price") {
    const mimd_params params = defaults(1);
    mimd_flow flow{};
    mimd_init(&flow, 10);
    for (int i = 1; i <= 500; ++i) {
        mimd_start_step(&flow, &params, 1, i % 100 == 0, 200, 1);
    }
    CHECK(mimd_packets(&flow) == 505);
    mimd_start_step(&flow, &params, 10, 5, 200, 1);
    CHECK(flow.ceiling == 0);
    CHECK(mimd_packets(&flow) <= 200);
}

TEST_CASE("a restart climbs back to the window that it left, and no further") {
    const mimd_params params = defaults(1);
    mimd_flow flow = steady(100);
    mimd_restart(&flow, 10);
    mimd_restart(&flow, 2);
    CHECK(mimd_packets(&flow) == 2);
    mimd_start_step(&flow, &params, 500, 0, 500, 1);
    CHECK(mimd_packets(&flow) == 100);
    CHECK(flow.ceiling == 0);
}
