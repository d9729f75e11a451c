// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/scenario.h"
#include "model/text.h"

namespace linmimd {

constexpr Seconds kTraceStep{0.1};

// Reads a mahimahi trace: each line is a time in milliseconds at which one packet may pass, and the
// trace repeats. The result has the mean rate of each kTraceStep up to `duration`.
std::vector<Step> parse_trace(const TextFile& file, Seconds duration);

}  // namespace linmimd
