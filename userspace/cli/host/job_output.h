// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "host/agent/status.h"
#include "host/jobs.h"
#include "model/json.h"
#include "report/prometheus.h"

// How the commands show jobs.
namespace linmimd::cli {

// Its name, or else its number.
std::string label_of(const host::Job& job);
// The keys val, min_mbps, max_mbps, weight_mbps and receiver_may_raise.
Json terms_to_json(const Terms& terms);
Json job_to_json(const host::Job& job);
// A table, and a line for each guarantee that is not being met.
std::string jobs_to_text(const std::vector<host::Job>& jobs);
void add_jobs(report::Exposition& out, std::vector<host::Job> jobs);
void add_ended_jobs(report::Exposition& out, const std::vector<host::EndedJob>& jobs);

}  // namespace linmimd::cli
