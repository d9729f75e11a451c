// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/job_bid.h>

#include <memory>

#include "model/terms.h"

// The module's own code for jobs, for senders in userspace. Their clock begins when the job does.
namespace linmimd {

struct MeteredJob {
    explicit MeteredJob(const Terms& stated);

    job_terms terms;
    job_meter meter{};
    job_tally total{};
    std::uint32_t flows = 0;
    std::optional<double> done;  // of its size, if that is not just what has been counted
};

// One flow's part in a job.
class JobMember {
public:
    JobMember(std::shared_ptr<MeteredJob> job, double val, double packet_bytes);

    void count(double packets, Seconds now, Seconds round_trip);
    // For the next round. Call it before this one ends.
    __u64 next_bid(mimd_flow& flow, const mimd_news& news, bool limited, bool held_by_ceiling);
    // Packets a second.
    [[nodiscard]] double ceiling() const;
    [[nodiscard]] MeteredJob& job() const { return *job_; }

private:
    std::shared_ptr<MeteredJob> job_;
    __u32 val_ppm_;
    __u32 packet_bytes_;
    job_member member_;
    __u64 bid_ = 0;
    double uncounted_ = 0;  // the fraction of a byte
};

}  // namespace linmimd
