// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/raem_law.h>

#include <catch2/catch.hpp>
#include <cmath>

namespace {

// A marker on 1 Gbit/s with a round trip of 20 ms.
struct Link {
    explicit Link(__u64 seed = 0) {
        config.rate = 125000000;
        config.rtt_us = 20000;
        params = raem_params_make(&config);
        state.random = seed;
    }

    // Sends a packet, and then waits for as long as it takes at this share of the capacity.
    bool send(bool dense, double share = 0.998, __u32 backlog = 62500) {
        raem_arrive(&state, &params, now_ns, RAEM_FRAME, backlog);
        now_ns += RAEM_FRAME * 1e9 / (share * config.rate);
        return (dense ? raem_charge : raem_choose)(&state, &params, RAEM_FRAME) != 0;
    }
    // Overloads the link until it has this price, and then lets the load settle.
    void raise_to(double wanted, int classic_in_four = 0) {
        for (int i = 0; static_cast<double>(state.dense.integral) < wanted * FX_ONE; ++i) {
            send(i % 4 >= classic_in_four, 1.02);
            state.queue = 0;
        }
        for (int i = 0; i < 20000; ++i) {
            send(i % 4 >= classic_in_four);
        }
    }
    [[nodiscard]] double price() const { return static_cast<double>(state.dense.price) / FX_ONE; }

    raem_config config = raem_default_config();
    raem_params params{};
    raem_state state{};
    double now_ns = 1e12;
};

}  // namespace

TEST_CASE("a full link with its target queue holds its price, and marks in runs by it") {
    Link link;
    link.raise_to(0.6);
    const double before = link.price();
    int marks = 0;
    int changes = 0;
    bool last = false;
    for (int i = 0; i < 40000; ++i) {
        const bool marked = link.send(true);
        marks += marked ? 1 : 0;
        changes += marked != std::exchange(last, marked) ? 1 : 0;
    }
    CHECK(link.price() == Approx(before).epsilon(0.02));
    CHECK(marks / 40000.0 == Approx(1 - std::exp2(-before)).epsilon(0.02));
    CHECK(changes < 40000 / 12);
}

TEST_CASE("two links mark independently, so their prices add up") {
    Link first(1);
    Link second(2);
    first.raise_to(0.5);
    second.raise_to(0.5);
    int marks = 0;
    for (int i = 0; i < 100000; ++i) {
        const bool early = first.send(true);
        marks += second.send(true) || early ? 1 : 0;
    }
    CHECK(-std::log2(1 - marks / 1e5) == Approx(first.price() + second.price()).epsilon(0.04));
}

TEST_CASE("a queue raises the price, and room to spare ends it") {
    Link link;
    link.raise_to(0.5);
    const double before = link.price();
    // Ten round trips with a tenth of one too much in the queue.
    for (int i = 0; i < 16500; ++i) {
        link.send(true, 0.998, 312500);
    }
    CHECK(link.price() - before == Approx(10 * 0.1 / 8).epsilon(0.1));
    for (int i = 0; i < 2000; ++i) {
        link.send(true, 0.5, 0);
    }
    CHECK(link.price() == 0);
}

TEST_CASE("beside as much ECT(1), classic packets pay epsilon times the price") {
    Link link;
    link.raise_to(1, 2);
    int marks = 0;
    for (int i = 0; i < 100000; ++i) {
        const bool dense = i % 4 >= 2;
        marks += link.send(dense) && !dense ? 1 : 0;
    }
    CHECK(marks / 50000.0 == Approx(0.024 * link.price()).epsilon(0.05));
}

TEST_CASE("classic overload alone sets no price") {
    Link link;
    for (int i = 0; i < 100000; ++i) {
        link.send(false, 1.5);
    }
    CHECK(link.price() == 0);
}
