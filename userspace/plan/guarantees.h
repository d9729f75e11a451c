// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

namespace linmimd::plan {

struct Shortfall {
    std::size_t resource = 0;
    double kept = 0;  // the share of their guarantees that those whom it holds back can have
};

// Lowers the minimums of demands and jobs until they fit. Those that share a resource that is short
// keep the same share of theirs, and none is cut further than it must be. A job is also held to
// what its demands want. Returns the resources that are short, the worst first.
std::vector<Shortfall> fit_guarantees(Problem& problem);

}  // namespace linmimd::plan
