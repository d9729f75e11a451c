// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "bench/publish.h"
#include "bench/store.h"

// The generated part of docs/benchmarks.md.
namespace linmimd::bench {

using Measure = std::function<double(const Run&)>;

double median(const std::vector<double>& numbers);
// The median over seeds, with the range if there are several; empty with no runs, and a dash if it
// would mean nothing.
std::string figure(const std::vector<double>& numbers, int decimals);
std::string figure(const std::vector<Run>& runs, const Measure& measure, int decimals);
// The runs of the case's sender of this name; none if it has no such sender.
std::vector<Run> runs_of(const Store& store, const Case& entry, const std::string& sender);
// The goodput of a flow, in % of what the first link can carry.
Measure share_of_link(const Scenario& scenario, std::size_t flow);

std::string result_tables(const std::vector<Case>& suite, const Store& store);
std::string target_tables(const std::vector<Case>& suite, const Store& store);

}  // namespace linmimd::bench
