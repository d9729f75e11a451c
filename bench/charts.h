// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>

#include "bench/store.h"

namespace linmimd::bench {

// Writes the charts that open docs/benchmarks.md into that folder, but none that lacks some runs.
void write_charts(const std::vector<Case>& suite, const Store& store,
                  const std::filesystem::path& folder);

}  // namespace linmimd::bench
