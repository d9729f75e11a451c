// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "bench/publish.h"
#include "bench/store.h"

// The generated part of docs/benchmarks.md.
namespace linmimd::bench {

using Measure = std::function<double(const Run&)>;
using CellText = std::function<std::string(const Case&, const Sender&)>;

struct Quantity {
    std::string heading;
    Measure measure;
    int decimals;
};

double percent_of_optimum(const Run& run);
double percent_retransmitted(const Run& run);
double mean_queue_ms(const Run& run);
// Of what the first two flows get together, in %.
double smaller_part(const Run& run);

double median(const std::vector<double>& numbers);
// The median over seeds, with the range if there are several; empty with no runs, and a dash if it
// would mean nothing.
std::string figure(const std::vector<double>& numbers, int decimals);
std::string figure(const std::vector<Run>& runs, const Measure& measure, int decimals);
// The runs of the case's sender of this name; none if it has no such sender.
std::vector<Run> runs_of(const Store& store, const Case& entry, const std::string& sender);
// The goodput of a flow, in % of what the first link can carry.
Measure share_of_link(const Scenario& scenario, std::size_t flow);

// The senders of the group's first case.
const std::vector<Sender>& senders_of(const std::vector<Case>& suite, const std::string& group);
CellText cell_of(const Store& store, const Measure& measure, int decimals);
// A row for each case of the groups, and a column for each sender.
std::string by_sender(const std::vector<Case>& suite, const std::set<std::string>& groups,
                      const std::vector<Sender>& columns, const CellText& cell);
// A row for each case of the group and each of its senders.
std::string by_pair(const std::vector<Case>& suite, const Store& store, const std::string& group,
                    const std::vector<Quantity>& columns);

std::string result_tables(const std::vector<Case>& suite, const Store& store);
std::string target_tables(const std::vector<Case>& suite, const Store& store);

}  // namespace linmimd::bench
