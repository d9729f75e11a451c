// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/types.h>

#include "host/flows.h"
#include "host/jobs.h"

namespace linmimd::host {

struct ValueChange {
    TermsChange terms;
    FlowFilter filter;
    pid_t pid = 0;  // only the flows of this process and its descendants; 0 for any
    bool filtered = false;
    bool switch_others = false;  // move matching flows of other algorithms to linmimd
};

struct ValueOutcome {
    int changed = 0;
    int capped = 0;  // of those, held under the value by the administrator's cap
    int other_algorithm = 0;
    int mptcp_subflows = 0;    // left as they were, since MPTCP passes no option of ours on to them
    std::optional<Job> job{};  // that was changed or made
};

// Borrows each matching socket from a process that holds it, and sets its option. The socket
// keeps its net_cls and net_prio classes. If any such process is out of our reach, nothing is
// changed.
//
// Terms beyond a value go to the job of the process, if that is a `run`, or to the one whose
// sockets are just those that match. Otherwise those become a new job.
ValueOutcome set_value(const ValueChange& change);

// Returns the job as it then is.
Job change_job(const Job& job, TermsChange change);

}  // namespace linmimd::host
