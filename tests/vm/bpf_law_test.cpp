// SPDX-License-Identifier: GPL-2.0-or-later
// fixed.h has branches for BPF alone, and there the law works on a copy of the flow.
#include <bpf/bpf.h>

#include <catch2/catch.hpp>
#include <random>

#include "check/law_step.h"
#include "law_step.skel.h"
#include "support/law_input.h"
#include "sys/bpf_object.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

void draw_arguments(law_step& step, LawInput& input) {
    step.params = input.params();
    step.news = input.news();
    step.terms = input.terms();
    step.tally = input.anything<job_tally>();
    step.clock = input.clock();
    step.wide = input.wide(64);
    step.first = input.number();
    step.second = input.number();
    step.mss = input.within(8, 65535);
    step.call = input.within(0, LAW_CALLS - 1);
}

std::vector<char> outcome_of(const law_step& step) {
    const auto* bytes = reinterpret_cast<const char*>(&step);
    return {bytes, bytes + offsetof(law_step, params)};
}

}  // namespace

TEST_CASE("the law gives the same bytes in BPF as it does natively", "[bpf]") {
    sys::BpfObject object(sys::embedded_object<law_step_bpf>());
    object.load();
    const sys::BpfProgram program = object.program("law_take");
    const sys::BpfMap map = object.map(".data.step");
    REQUIRE(map.value_size() == sizeof(law_step));

    for (unsigned seed = 1; seed <= 200; ++seed) {
        std::vector<std::uint8_t> bytes(20000);
        std::ranges::generate(bytes, std::mt19937(seed));
        LawInput input(bytes);
        law_step step{};
        step.flow = input.anything<mimd_flow>();
        while (input.has_more()) {
            draw_arguments(step, input);
            map.set(0, step);
            bpf_test_run_opts run{};
            run.sz = sizeof(run);
            sys::check_bpf(bpf_prog_test_run_opts(program.fd(), &run), "cannot run the law");
            law_take_step(&step);
            CAPTURE(seed, step.call);
            REQUIRE(outcome_of(map.get<law_step>(0)) == outcome_of(step));
        }
    }
}
