// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/terms.h"
#include "sys/process.h"

namespace linmimd::host {

struct RunOptions {
    Terms terms;
    std::string name;  // of the job; empty for the command's
    std::string team;  // empty for none
    std::string user;  // empty to stay root
};

// Becomes a command whose TCP connections all use linmimd, as one job. Its pid, parent, descriptors
// and signals are this process's.
[[noreturn]] void run_as_job(const RunOptions& options, const sys::Argv& command);

// The job whose command is this process, or 0.
std::uint32_t job_run_as(pid_t pid);

}  // namespace linmimd::host
