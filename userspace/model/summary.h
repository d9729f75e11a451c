// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <vector>

#include "model/result.h"

namespace linmimd {

struct Spread {
    double median = 0;
    double min = 0;
    double max = 0;
};

// There must be at least one number. If any is kNoFigure, so is all of the spread.
Spread spread_of(std::vector<double> numbers);

// A TransferGroup, over the seeds that had any such transfer.
struct TransferSummary {
    double most_bytes = 0;
    double val = 0;
    std::size_t count = 0;  // in all
    std::size_t unfinished = 0;
    Spread completion_mean_ms{};
    Spread completion_p99_ms{};
    Spread slowdown_mean{};
    Spread slowdown_p99{};
};

// Runs that differ only in their seed. The fields are the JSON keys of docs/results.md.
struct Summary {
    std::string cc;
    std::string queue;
    std::vector<std::uint64_t> seeds;
    std::size_t median_run = 0;  // the index of the run whose value is in the middle
    Spread value_mbps;
    Spread fraction_of_optimum;
    Spread retransmit_fraction;
    Spread jain_index;
    Spread queue_delay_mean_ms;
    Spread queue_delay_p99_ms;
    // One for each flow.
    std::vector<Spread> goodput_mbps;
    std::vector<Spread> completion_s;     // all 0 unless it finished with every seed
    std::vector<std::size_t> unfinished;  // its transfers, over all seeds

    std::vector<TransferSummary> transfers;
    Spread distance_from_due;
    std::vector<Spread> job_goodput_mbps;  // one for each job
};

// In the order of their first runs.
std::vector<Summary> summarise(const std::vector<Run>& runs);

}  // namespace linmimd
