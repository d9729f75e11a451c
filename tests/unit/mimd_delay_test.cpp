// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_delay.h>

#include <catch2/catch.hpp>

namespace {

constexpr __u32 kTarget = 5000;

// A flow's view of a path whose queue empties only during the dips.
struct Observer {
    void watch(double seconds, __u32 path_us, __u32 queue_us) {
        for (const __u64 end = now_ns + seconds * 1e9; now_ns < end; now_ns += 10'000'000) {
            const bool dipping = mimd_dip(&base, kTarget, now_ns) < FX_ONE;
            mimd_base_sample(&base, path_us + (dipping ? 0 : queue_us), kTarget, now_ns);
        }
    }

    mimd_base base{};
    __u64 now_ns = 500'000'000;
};

}  // namespace

TEST_CASE("a flow that starts into a standing queue learns the true base at the next dip") {
    Observer flow;
    flow.watch(1, 20000, kTarget);
    CHECK(flow.base.rtt_us == 25000);
    flow.watch(1, 20000, kTarget);
    CHECK(flow.base.rtt_us == 20000);
    flow.watch(600, 20000, kTarget);
    CHECK(flow.base.rtt_us == 20000);
}

TEST_CASE("the base follows a change of route") {
    Observer flow;
    flow.watch(5, 20000, kTarget);
    flow.watch(4.4, 60000, kTarget);
    CHECK(flow.base.rtt_us == 60000);
    flow.watch(11, 63000, kTarget);
    CHECK(flow.base.rtt_us == 63000);
    flow.watch(0.02, 10000, 0);
    CHECK(flow.base.rtt_us == 10000);
}

TEST_CASE("a queue on the way back costs nothing, whatever the peer's clock reads") {
    for (const __u32 offset_us : {12345U, 0x7fffff00U, 0xfffffc00U}) {
        mimd_base back{};
        mimd_base_sample(&back, offset_us, kTarget, 0);
        mimd_base_sample(&back, offset_us + 4500, kTarget, 0);
        CHECK(mimd_queue_out(&back, offset_us + 4500, 7000) == 3000);
        CHECK(mimd_queue_out(&back, offset_us + 900, 7000) == 7000);
        CHECK(mimd_queue_out(&back, offset_us + 500000, 7000) == 7000);
    }
}
