// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/lab.h"
#include "model/json.h"
#include "sys/files.h"

using namespace linmimd;
using namespace linmimd::test;

TEST_CASE("probe finds the parking lot's total, and bounds it", "[probe-parking-lot]") {
    // It is mostly system calls, for which UML is slower than QEMU.
    const char* kernel = std::getenv("GUEST_KERNEL");
    const Json found = Json::parse(sys::run_checked(
        {built("linmimd-lab"), "shell", "--kernel", kernel != nullptr ? kernel : "6.1",
         "--scenario", scenario_path("parking-lot")},
        sys::read_file(SOURCE_DIR "/vm/probe-flows")));
    CHECK(found["converged"] == true);
    CHECK(found["total_mbps"].get<double>() == Approx(40).epsilon(0.03));
    CHECK(found["upper_bound_mbps"] >= 40);
    CHECK(found["upper_bound_mbps"] <= 44);
}
