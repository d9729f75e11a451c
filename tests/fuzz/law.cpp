// SPDX-License-Identifier: GPL-2.0-or-later
// The sender's entry points, in any order, from any state and with any news. Nothing may trap or
// overflow, and the flow must always be left able to send.
#include <linmimd/mimd_ration.h>

#include <cstdlib>

#include "support/law_input.h"

namespace {

using linmimd::test::LawInput;

void check_pace(const mimd_flow& flow, const mimd_news& news, LawInput& input) {
    const mimd_pace pace = mimd_next_pace(&flow, &news, input.number(), input.number());
    if (mimd_rate(&flow, pace, input.within(8, 65535)) == 0 || pace.flight == 0 ||
        mimd_most_burst(&flow, &news) == 0) {
        std::abort();
    }
}

void check_job(mimd_flow& flow, job_meter& meter, LawInput& input) {
    const job_terms terms = input.terms();
    const auto total = input.anything<job_tally>();
    const job_clock clock = input.clock();
    job_tick(&meter, &total, job_min(&terms, total.bytes, input.wide(64)), terms.max, &clock);
    job_judge_deadline(&meter, &terms, input.wide(64), clock.rtt_ns);
    auto member = input.anything<job_member>();
    const __u32 bytes = input.within(0, 65535);
    job_follow_flow(&member, &flow, input.wide(64), input.flag(), input.number(), bytes);
    const __u64 bid =
        job_member_bid(job_bid(&terms, &meter, input.within(0, 1000000), bytes), &meter, &member);
    if (bid == 0 || bid > JOB_TOP || meter.ceiling > terms.max ||
        (terms.max != 0 && meter.ceiling == 0)) {
        std::abort();
    }
}

// CPUs race for a ration, so it may hold anything.
void check_ration(const mimd_flow& flow, const mimd_params& params, const mimd_news& news,
                  LawInput& input) {
    auto ration = input.anything<mimd_ration>();
    const mimd_lesson lesson{input.wide(63), input.number()};
    mimd_teach_ration(&ration, &flow, &params, &news, &lesson);
    if (mimd_ration_at(&ration, input.wide(63)) == 0) {
        std::abort();
    }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    LawInput input({data, size});
    auto flow = input.anything<mimd_flow>();
    job_meter meter{};
    while (input.has_more()) {
        const mimd_params params = input.params();
        mimd_news news = input.news();
        switch (input.within(0, 11)) {
            case 11:
                check_ration(flow, params, news, input);
                break;
            case 10:
                check_job(flow, meter, input);
                break;
            case 0:
                mimd_init(&flow, &params, input.number(), input.number());
                break;
            case 1:
                mimd_restart(&flow, input.number());
                break;
            case 2:
                mimd_settle(&flow, std::uint64_t{input.number()} << input.within(0, 32));
                break;
            case 3:
                mimd_revalue(&flow, input.number(), input.number());
                break;
            case 4:
                mimd_resume(&flow, input.number(), input.number());
                break;
            case 5:
                mimd_measure(&flow, &news, input.number(), input.number());
                break;
            case 6:
            case 7:
                mimd_end_round(&flow, &params, &news, input.number());
                break;
            default:
                mimd_answer(&flow, &params, &news);
        }
        mimd_price(&flow);
        mimd_is_outbid(&flow);
        check_pace(flow, news, input);
    }
    return 0;
}
