// SPDX-License-Identifier: GPL-2.0-or-later
// What new flows learn from their forerunners: these first answers in, this ration out.
#include <linmimd/mimd_ration.h>

#include <catch2/catch.hpp>
#include <cmath>

namespace {

constexpr __u32 kBaseUs = 10000;

// Flows of value 0.2, each of which has one packet answered.
struct Starts {
    void answer(int count, __u32 gap_us, __u32 queue_us, bool marked) {
        const mimd_params params = mimd_default_params(200000);
        mimd_flow flow{};
        mimd_init(&flow, &params, MIMD_INITIAL_WINDOW, kBaseUs + queue_us);
        mimd_news news{};
        news.delivered = 1;
        news.marked = marked ? 1 : 0;
        news.base_rtt_us = kBaseUs + queue_us;
        news.clock = MIMD_EPOCH / 2;
        for (int i = 0; i < count; ++i) {
            const mimd_lesson lesson{now_us += gap_us, kBaseUs + queue_us};
            mimd_teach_ration(&ration, &flow, &params, &news, &lesson);
        }
    }
    [[nodiscard]] double packets(__u32 later_us = 0) const {
        const __u64 most = mimd_ration_at(&ration, now_us + later_us);
        return most == MIMD_NO_RATION ? INFINITY : static_cast<double>(most) / FX_ONE;
    }

    mimd_ration ration{};
    __u64 now_us = 0;
};

}  // namespace

TEST_CASE("a ration falls by a step in each round trip, however many flows meet the price") {
    Starts few;
    Starts many;
    few.answer(8, kBaseUs, 0, true);
    many.answer(800, kBaseUs / 100, 0, true);
    CHECK(few.packets() == Approx(1).epsilon(0.01));
    CHECK(many.packets() == Approx(1).epsilon(0.01));
    few.answer(16, kBaseUs, 0, false);
    CHECK(std::isinf(few.packets()));
}

TEST_CASE("a ration has a floor, rises in silence, and is then forgotten") {
    Starts starts;
    starts.answer(100, kBaseUs, 0, true);
    CHECK(starts.packets() == Approx(kBaseUs / 2e6).epsilon(0.01));
    CHECK(starts.packets(1000000) == Approx(8 * starts.packets()).epsilon(0.01));
    CHECK(std::isinf(starts.packets(4100000)));
}

TEST_CASE("a short queue rations new flows only if it stands, and a longer route is learned") {
    Starts starts;
    for (int i = 0; i < 20; ++i) {
        starts.answer(1, 20000, 0, false);
        starts.answer(3, 20000, 8000, false);
        REQUIRE(std::isinf(starts.packets()));
    }
    starts.answer(40, 20000, 4500, false);
    CHECK(starts.packets() < 1);
    starts.answer(1000, 20000, 4500, false);
    CHECK(std::isinf(starts.packets()));
}

TEST_CASE("a long queue rations new flows even if it comes and goes") {
    Starts starts;
    for (int i = 0; i < 10; ++i) {
        starts.answer(1, 50000, 0, false);
        starts.answer(3, 50000, 30000, false);
    }
    CHECK(starts.packets() < 1);
}
