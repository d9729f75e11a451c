// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/job_member.h"

#include <algorithm>
#include <cmath>

namespace linmimd {
namespace {

__u64 nanoseconds(Seconds time) {
    return static_cast<__u64>(std::max(time.count(), 0.0) * 1e9);
}

job_terms terms_from(const Terms& stated) {
    const linmimd_terms abi = stated.to_abi();
    const __u64 left_ms = std::max<std::int64_t>(stated.deadline.left().count(), 0);
    return {abi.min, abi.max, abi.weight, abi.size, left_ms, left_ms};
}

}  // namespace

MeteredJob::MeteredJob(const Terms& stated) : terms(terms_from(stated)) {
    job_start_meter(&meter, 0);
    meter.min = job_min(&terms, 0, 0);
    meter.ceiling = terms.max;
}

JobMember::JobMember(std::shared_ptr<MeteredJob> job, double val, double packet_bytes)
    : job_(std::move(job)),
      val_ppm_(val > 0 ? val_to_ppm(val) : 0),
      packet_bytes_(static_cast<__u32>(packet_bytes)),
      member_{job_->meter.price, 0, 1} {
    ++job_->flows;
}

void JobMember::count(double packets, Seconds now, Seconds round_trip) {
    double bytes = 0;
    uncounted_ = std::modf(uncounted_ + packets * packet_bytes_, &bytes);
    const job_tally more = job_tally_of(&job_->meter, &member_, static_cast<__u64>(bytes));
    const job_clock clock{nanoseconds(now), nanoseconds(round_trip), 0, packet_bytes_, job_->flows};
    job_tally& total = job_->total;
    // The tick comes first, so that all that is counted at one moment falls in the same one.
    if (job_tick_is_due(&job_->meter, clock.now_ns) != 0) {
        const __u64 done = job_->done ? static_cast<__u64>(*job_->done) : total.bytes;
        const __u64 now_ms = clock.now_ns / 1000000;
        job_tick(&job_->meter, &total, job_min(&job_->terms, done, now_ms), job_->terms.max,
                 &clock);
        job_judge_deadline(&job_->meter, &job_->terms, now_ms, clock.rtt_ns);
    }
    total = {total.bytes + more.bytes, total.price + more.price, total.size + more.size,
             total.hungry + more.hungry};
}

__u64 JobMember::next_bid(mimd_flow& flow, const mimd_news& news, bool limited,
                          bool held_by_ceiling) {
    job_follow_flow(&member_, &flow, bid_, static_cast<__u32>(held_by_ceiling), mimd_rtt_us(&news),
                    packet_bytes_);
    member_.hungry = static_cast<__u32>(!limited || held_by_ceiling);
    return bid_ = job_member_bid(job_bid(&job_->terms, &job_->meter, val_ppm_, packet_bytes_),
                                 &job_->meter, &member_);
}

double JobMember::ceiling() const {
    return job_->meter.ceiling > 0 ? static_cast<double>(job_->meter.ceiling) / packet_bytes_
                                   : INFINITY;
}

}  // namespace linmimd
