// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "bench/store.h"

// The generated part of docs/benchmarks.md. What has not been run is left out, never guessed.
namespace linmimd::bench {

using Measure = std::function<double(const Run&)>;
using Rows = std::vector<std::vector<std::string>>;

// The first row is the headings. Rows and columns with no figure are dropped.
std::string markdown_table(Rows rows);

double median(std::vector<double> numbers);
// The median over seeds, with the range if there are several; empty with no runs.
std::string figure(const std::vector<Run>& runs, const Measure& measure, int decimals);

std::string result_tables(const std::vector<Case>& suite, const Store& store);
std::string target_tables(const std::vector<Case>& suite, const Store& store);

}  // namespace linmimd::bench
