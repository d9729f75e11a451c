// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/problem.h"

namespace linmimd::plan {

// The rates with the greatest Σ val·rate, and the prices that prove it, by GLPK's simplex method.
Allocation maximise_throughput(const Problem& problem);

}  // namespace linmimd::plan
