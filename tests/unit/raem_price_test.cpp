// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/raem_lane.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <random>

namespace {

// A marker on 1 Gbit/s with a round trip of 20 ms.
struct Link {
    explicit Link(__u64 seed = 0, std::size_t lane_count = 1) : lanes(lane_count) {
        config.rate = 125000000;
        config.rtt_us = 20000;
        params = raem_params_make(&config);
        lanes[0].random = seed;
    }

    // Sends a packet, and then waits for as long as it takes at this share of the capacity.
    bool send(bool dense, double share = 0.999, __u32 backlog = 62500) {
        raem_lane& lane = lanes[turns() % lanes.size()];
        const auto now = static_cast<__u64>(now_ns);
        if (raem_is_due(&lane, &params, now) != 0) {
            raem_exchange(&lane, &state, &params, now, RAEM_FRAME, dense ? 1 : 0, backlog);
            ++exchanges;
        } else {
            raem_count(&lane, RAEM_FRAME, dense ? 1 : 0);
        }
        now_ns += RAEM_FRAME * 1e9 / (share * config.rate);
        return (dense ? raem_charge(&lane, &params, now, RAEM_DENSE, hash, RAEM_FRAME)
                      : raem_choose(&lane, &params, RAEM_FRAME)) != 0;
    }
    // Overloads the link until it has this price, and then lets the load settle.
    void raise_to(double wanted, int classic_in_four = 0) {
        for (int i = 0; static_cast<double>(state.dense.integral) < std::sqrt(wanted) * FX_ONE;
             ++i) {
            send(i % 4 >= classic_in_four, 1.02);
            state.queue = 0;
        }
        for (int i = 0; i < 20000; ++i) {
            send(i % 4 >= classic_in_four);
        }
    }
    void value_others_at(__u32 ppm) {
        config.classic_val_ppm = ppm;
        params = raem_params_make(&config);
    }
    [[nodiscard]] double price() const { return static_cast<double>(state.dense.price) / FX_ONE; }

    raem_config config = raem_default_config();
    raem_params params{};
    raem_state state{};
    std::vector<raem_lane> lanes;
    std::minstd_rand turns;
    __u32 hash = 0;
    int exchanges = 0;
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
    // Ten round trips with a fiftieth of one too much in the queue.
    for (int i = 0; i < 16500; ++i) {
        link.send(true, 0.999, 112500);
    }
    const double root = std::sqrt(before);
    CHECK(std::sqrt(link.price()) - root == Approx((root + 0.125) * 10 * 0.02 / 32).epsilon(0.15));
    for (int i = 0; i < 4000; ++i) {
        link.send(true, 0.5, 0);
    }
    CHECK(link.price() == 0);
}

TEST_CASE("classic packets answer only for their own part of a queue") {
    const int classic_in_four = GENERATE(1, 4);
    Link link;
    for (int i = 0; i < 40000; ++i) {
        // Once the load is known, twice the target of 2 ms.
        link.send(i % 4 >= classic_in_four, 0.999, i < 20000 ? 0 : 500000);
    }
    CHECK((link.state.hidden > 0) == (classic_in_four == 4));
}

TEST_CASE("many lanes charge one price for their sum, and seldom meet") {
    Link one;
    Link many(0, 4);
    std::array<int, 2> marks{};
    constexpr int kPackets = 40000;
    for (int i = 0; i < kPackets; ++i) {
        marks[0] += one.send(true, 1.06, 0) ? 1 : 0;
        marks[1] += many.send(true, 1.06, 0) ? 1 : 0;
    }
    CHECK(one.price() > 0.3);
    CHECK(many.price() == Approx(one.price()).epsilon(0.1));
    CHECK(marks[1] == Approx(marks[0]).epsilon(0.1));
    CHECK(one.exchanges < kPackets / 8);
    CHECK(many.exchanges < 4 * kPackets / 8);
}

TEST_CASE("with half of the link, other traffic is worth what a flow of classic-val would bid") {
    const double val = GENERATE(1.0, 0.3, 0.01);
    Link link;
    link.value_others_at(std::lround(val * 1e6));
    for (int i = 0; i < 100000; ++i) {
        link.send(i % 2 == 0, 0.999, 5000000);
    }
    CHECK(link.price() == Approx(val * std::pow(125e6 / 2 / 1514 / 4096, -1.0 / 16)).epsilon(0.03));
}

TEST_CASE("classic packets pay nothing for cheaper ones beside them") {
    Link link;
    link.raise_to(0.2, 2);
    int marks = 0;
    for (int i = 0; i < 100000; ++i) {
        const bool dense = i % 4 >= 2;
        marks += link.send(dense) && !dense ? 1 : 0;
    }
    CHECK(marks == 0);
}

TEST_CASE("a flow is charged its share of marks far more exactly than by chance") {
    Link link;
    link.raise_to(1);
    std::array<double, 8> owed{};
    for (int i = 0; i < 1280000; ++i) {
        link.hash = i % owed.size();
        const double marked = link.send(true) ? 1 : 0;
        owed.at(link.hash) += 1.0 * link.lanes[0].marked / FX_ONE - marked;
    }
    // By chance it would be about 200 packets.
    CHECK(std::max(std::ranges::max(owed), -std::ranges::min(owed)) < 64);
}

TEST_CASE("a queue of a whole round trip is marked at once, if it is known to be real") {
    Link link;
    link.params.fills_link = GENERATE(0, 1);
    const __u32 backlog = GENERATE(0, 3000000);
    for (int i = 0; i < 1000; ++i) {
        link.send(true, 0.5, 0);
    }
    link.state.queue = 3000000ULL << RAEM_QUEUE_SHIFT;
    int marks = 0;
    for (int i = 0; i < 50; ++i) {
        marks += link.send(true, 1, backlog) ? 1 : 0;
    }
    CHECK((marks > 35) == (link.params.fills_link != 0 || backlog != 0));
}

TEST_CASE("a rate that keeps changing is allowed a longer queue, and a steady one is not") {
    Link link;
    const __u64 usual = raem_price_target(&link.state.dense, &link.params);
    const auto run = [&](int packets, bool changing) {
        for (int i = 0; i < packets; ++i) {
            if (changing && i % 2000 == 0) {
                link.config.rate = i % 4000 == 0 ? 80000000 : 125000000;
                link.params = raem_params_make(&link.config);
            }
            link.send(true, 0.9, 0);
        }
        return raem_price_target(&link.state.dense, &link.params);
    };
    CHECK(run(40000, true) > 10 * usual);
    CHECK(run(400000, false) < usual + usual / 4);
}

TEST_CASE("a packet of lower effort that cannot carry a mark pays the price in loss") {
    Link link;
    CHECK(raem_kind_of(MIMD_LOWER_EFFORT) == RAEM_LOWER);
    CHECK(raem_kind_of(MIMD_LOWER_EFFORT | 2) == RAEM_CLASSIC);
    link.raise_to(0.5);
    int drops = 0;
    for (int i = 0; i < 200000; ++i) {
        drops += static_cast<int>(
            raem_charge(link.lanes.data(), &link.params, 0, RAEM_LOWER, 0, RAEM_FRAME));
    }
    CHECK(drops / 2e5 == Approx(0.024 * link.price()).epsilon(0.1));
}
