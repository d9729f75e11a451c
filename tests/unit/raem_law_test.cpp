// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/raem_lane.h>

#include <array>

#include "unit/property.h"

using namespace linmimd::test;

namespace {

// The paper's f(b), in floating point.
double paper_frequency(const raem_config& c, double load) {
    const double least_us = std::floor(1e6 * RAEM_ROUND_FRAMES * RAEM_FRAME / c.rate);
    const double rtt = std::max<double>(c.rtt_us, least_us) / 1e6;
    const double flows = -std::log(1 - load / ((1 - c.gamma_ppm / 1e6) * c.rate)) / (c.c_ppm / 1e6);
    return c.alpha / (rtt * rtt) / (1 - c.beta_ppm / 1e6) * flows * flows / load;
}

// A marker on 50 Mbit/s, with the paper's c.
struct Link {
    explicit Link(__u32 spacing = RAEM_STEADY) {
        config.rate = 6250000;
        config.c_ppm = 200000;
        config.spacing = spacing;
        params = raem_params_make(&config);
    }

    // Sends a packet, and then waits for as long as it takes at this share of the capacity.
    bool send(__u32 bytes, double share) {
        raem_exchange(&lane, &state, &params, now_ns, bytes, 0, 0);
        now_ns += bytes * 1e9 / (share * config.rate);
        return raem_choose(&lane, &params, bytes) != 0;
    }
    int marks_in(double seconds, double share) {
        int marks = 0;
        for (const double end = now_ns + seconds * 1e9; now_ns < end;) {
            marks += send(RAEM_FRAME, share) ? 1 : 0;
        }
        return marks;
    }

    raem_config config = raem_default_config();
    raem_params params{};
    raem_state state{};
    raem_lane lane{};
    double now_ns = 1e12;
};

}  // namespace

TEST_CASE("the gap between marks is the paper's, over the whole range of options") {
    for_all(20000, [] {
        raem_config config = raem_default_config();
        config.rate = pick_log_uniform(1e4, 2.5e11);
        config.rtt_us = pick_log_uniform(10, 1e7);
        config.gamma_ppm = pick(0, 500000);
        config.c_ppm = pick_log_uniform(1e3, 1e7);
        config.alpha = pick(64, 65535);
        config.beta_ppm = pick(0, 990000);
        const raem_params params = raem_params_make(&config);
        const auto load = static_cast<__u64>(params.usable * pick_uniform(0.05, 0.99));

        const double most =
            (1 - config.beta_ppm / 1e6) * config.alpha * std::pow(RAEM_MOST_WINDOW / 256, 2);
        const double expected =
            std::clamp<double>(load / paper_frequency(config, load), RAEM_LEAST_GAP, most);
        RC_ASSERT(raem_gap(&params, load, raem_flows_at(&params, load)) ==
                  Approx(expected).epsilon(0.04).margin(300));
    });
}

TEST_CASE("marks come at the frequency f(b), with either spacing") {
    Link link(GENERATE(RAEM_STEADY, RAEM_RANDOM));
    const double share = GENERATE(0.5, 0.9, 0.98);
    link.marks_in(1, share);
    const double frequency = paper_frequency(link.config, share * link.config.rate);
    const double seconds = 5000 / frequency;
    CHECK(link.marks_in(seconds, share) == Approx(5000).epsilon(0.04));
}

TEST_CASE("marks fall on flows in proportion to their rates, even if they take turns") {
    Link link;
    const std::array<__u32, 4> sizes{1514, 1514, 757, 757};
    std::array<double, 4> marks{};
    for (int i = 0; i < 2000000; ++i) {
        marks[i % 4] += link.send(sizes[i % 4], 0.95) ? 1 : 0;
    }
    CHECK(marks[0] / marks[1] == Approx(1).epsilon(0.05));
    CHECK(marks[0] / marks[3] == Approx(2).epsilon(0.05));
}

TEST_CASE("idle time stores up no marks, and forgets an overload") {
    Link link;
    link.marks_in(5, 1.2);
    link.now_ns += 10e9;
    CHECK(link.marks_in(0.02, 0.9) <= 1);
}

TEST_CASE("a standing queue draws more and more marks, up to every other packet") {
    Link link;
    link.config.c_ppm = raem_default_config().c_ppm;
    link.params = raem_params_make(&link.config);
    link.marks_in(0.05, 1.2);
    const int early = link.marks_in(3, 0.999);
    link.marks_in(3, 0.999);
    CHECK(link.marks_in(3, 0.999) > 2 * early);
    link.marks_in(20, 2);
    CHECK(link.marks_in(1, 2) == Approx(link.config.rate / RAEM_FRAME).epsilon(0.02));
}
