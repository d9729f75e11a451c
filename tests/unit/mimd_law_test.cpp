// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_pace.h>

#include "unit/property.h"

using namespace linmimd::test;

namespace {

double real(__u64 fixed) {
    return static_cast<double>(fixed) / FX_ONE;
}

__u64 fixed(double number) {
    return static_cast<__u64>(number * FX_ONE);
}

// A path from 10 kbit/s to 400 Gbit/s and 10 µs to 2 s, its extremes often.
struct Path {
    double bytes_per_second = std::clamp(pick_log_uniform(1e3, 4e12), 1e4, 4e11) / 8;
    __u32 rtt_us = std::clamp(pick_log_uniform(1, 2e7), 10.0, 2e6);
    __u32 mss = pick(536, 9000);
    double packets = bytes_per_second * rtt_us / 1e6 / mss;
};

struct Settings {
    __u32 epsilon = std::lround(pick_log_uniform(100, 500000));
    __u32 beta = std::lround(pick_log_uniform(1000, 1e6));
    __u32 val = std::lround(pick_log_uniform(1, 1e6));
};

}  // namespace

TEST_CASE("the law matches floating point") {
    for_all(20000, [] {
        const Path path;
        const Settings s;
        const auto sent = static_cast<__u32>(std::ceil(path.packets));
        const __u32 lost = pick(0, 1) != 0 ? pick(0, sent) : pick(0, sent / 20);
        const __u64 window = fixed(path.packets) + 1;

        const mimd_law law = mimd_law_make(s.epsilon, s.beta, s.val);
        const __s64 change = mimd_law_change(law, window, fx_ratio(lost, sent));

        const double beta = s.beta / 1e6;
        const double step = beta * (s.epsilon / 1e6 * s.val / 1e6 - 1.0 * lost / sent);
        const double error = static_cast<double>(change) / FX_ONE - real(window) * step;
        RC_ASSERT(std::abs(error) <= real(window) * (2e-9 * beta + 1e-6 * std::abs(step)) + 1e-9);
    });
}

TEST_CASE("the smallest alpha still grows the smallest window") {
    CHECK(mimd_law_change(mimd_law_make(100, 1000, 1), 1, 0) > 0);
}

TEST_CASE("with beta 1, each packet received earns about 1 + epsilon") {
    const mimd_law law = mimd_law_make(20000, 1000000, 1000000);
    const __u64 window = fx_from_int(1000);
    CHECK(real(window + mimd_law_change(law, window, fx_ratio(0, 1000))) == Approx(1020));
    CHECK(real(window + mimd_law_change(law, window, fx_ratio(100, 1000))) == Approx(920));
}

TEST_CASE("the pacing rate matches floating point") {
    for_all(20000, [] {
        const Path path;
        mimd_flow flow{};
        mimd_settle(&flow, fixed(path.packets));
        const __u32 speed = pick(1, 128 * 256 - 1);
        const double packets = real(flow.window) * speed / 256 * 1e6 / path.rtt_us;
        const double expected = std::max(packets, 1e6 / MIMD_FLOOR_GAP_US) * path.mss;
        RC_ASSERT(std::abs(mimd_rate(&flow, {0, speed, path.rtt_us, 0}, path.mss) / expected - 1) <
                  0.01);
    });
}

TEST_CASE("no history takes a window out of bounds or moves it wildly") {
    for_all(1000, [] {
        const Path path;
        const Settings s;
        const auto flag = [] { return static_cast<__u8>(pick(0, 1)); };
        const auto target_us =
            static_cast<__u32>(flag() != 0 ? MIMD_AUTO : flag() * pick(1, 1000000));
        const mimd_params params{s.epsilon, s.beta, target_us, 1000, flag(), s.val, 0};
        mimd_flow flow{};
        mimd_init(&flow, &params, 1, path.rtt_us);
        mimd_settle(&flow, fixed(std::max(path.packets, 2.0)));
        const long loss_per_mille = flag() * pick(0, 1000);
        const long marks_per_mille = flag() * pick(0, 1000);
        for (int i = 0; i < 100; ++i) {
            const double before = real(flow.window);
            const double shadow = real(mimd_shadow(&flow));
            mimd_news news{};
            news.lost = mimd_packets(&flow) * (i % 7 == 0 ? 0 : loss_per_mille) / 1000;
            news.delivered = mimd_packets(&flow) - news.lost;
            news.marked = news.delivered * marks_per_mille / 1000;
            news.base_rtt_us = news.queue_us = path.rtt_us;
            mimd_answer(&flow, &params, &news);
            mimd_end_round(&flow, &params, &news, mimd_rtt_us(&news));

            RC_ASSERT(flow.window > 0 && flow.window <= MIMD_MAX_WINDOW);
            // A flow that meets a rival takes back what its shadow holds. In a lull it doubles.
            const double held = std::max({before, 1.5, shadow, real(mimd_shadow(&flow))});
            const double lull = mimd_is_queued(&news) != 0 ? 0 : news.delivered;
            RC_ASSERT(real(flow.window) <= held * (1.55 + 2 * s.epsilon / 1e6) + lull);
            RC_ASSERT(params.bare != 0 || real(flow.window) >= before * 0.249);
            const mimd_pace pace = mimd_next_pace(&flow, &news, 2 * path.rtt_us, i * 0x9e3779b9U);
            RC_ASSERT(pace.flight + 1 > real(flow.window) &&
                      pace.flight < 1.25 * real(flow.window) + 64 && pace.speed < 128 * 256);
        }
    });
}

TEST_CASE("the fixed-point helpers match floating point") {
    for_all(20000, [] {
        const auto x = static_cast<__u64>(pick_log_uniform(1, 1e19));
        RC_ASSERT(std::abs(fx_log2_q16(x) / 65536.0 - std::log2(x)) < 0.0003);
        const double fraction = pick_uniform(0, 1);
        const auto part = static_cast<__u64>(x * fraction);
        RC_ASSERT(std::abs(real(fx_ratio(part, x)) - 1.0 * part / x) < 2e-9);
    });
    CHECK(fx_from_ppm(1000000) == FX_ONE);
}
