// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "bench/store.h"

// Bottlenecks that are someone else's, where no marker can run.
namespace linmimd::bench {

void add_no_marker_cases(std::vector<Case>& suite);
std::string no_marker_tables(const std::vector<Case>& suite, const Store& store);

}  // namespace linmimd::bench
