// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace linmimd {

// The fields are the JSON keys of docs/results.md. Single figures cover the time from warmup to
// duration. A series covers the whole run, with one point for each interval.

// Stands for a figure that would mean nothing; see totals.h. In JSON it is null. Whatever is worked
// out from it is none too, and no comparison with it holds.
constexpr double kNoFigure = NAN;

inline bool is_figure(double number) {
    return !std::isnan(number);
}

struct Delay {
    double mean = 0;
    double p99 = 0;
};

struct FlowResult {
    std::string name;
    double val = 1;
    std::string cc;
    std::vector<std::string> path;
    double start_s = 0;
    double goodput_mbps = 0;
    double optimum_mbps = 0;
    double completion_s = 0;
    std::size_t unfinished = 0;
    double sent_segments = 0;
    double retransmitted_segments = 0;
    std::vector<double> series_mbps;
    std::vector<double> optimum_series_mbps;
    std::string job;
};

struct JobResult {
    std::string name;
    double min_mbps = 0;
    double max_mbps = 0;
    double weight_mbps = 0;
    double goodput_mbps = 0;
    double due_mbps = 0;
};

// One direction of a link.
struct LinkResult {
    std::string from;
    std::string to;
    std::string queue;
    double rate_mbps = 0;
    double drops = 0;
    Delay queue_delay_ms;
    std::vector<double> series_queue_delay_ms;
};

// Transfers of one range of sizes or one value, or all of them.
struct TransferGroup {
    double most_bytes = 0;  // and over a tenth of that, except in the smallest range; 0: any size
    double val = 0;         // 0: any value
    std::size_t count = 0;
    std::size_t unfinished = 0;  // these count with the time that they had taken by the end
    Delay completion_ms{};
    Delay slowdown{};
};

struct Run {
    std::string cc;
    std::string queue;
    std::string engine;
    std::string kernel;
    std::string sender;
    std::uint64_t seed = 0;
    std::map<std::string, std::string> parameters;
    double value_mbps = 0;
    double optimum_mbps = 0;
    double fraction_of_optimum = 0;
    double retransmit_fraction = 0;
    double jain_index = 0;
    double distance_from_due = 0;  // of the job that is furthest, as a share of its due
    Delay queue_delay_ms;
    double guest_instructions = 0;
    double interval_s = 0;
    std::map<std::string, double> figures;  // that only some of sim's models have
    std::vector<FlowResult> flows;
    std::vector<LinkResult> links;
    std::vector<TransferGroup> transfers;
    std::vector<JobResult> jobs;
};

struct Results {
    std::string scenario;
    double duration_s = 0;
    double warmup_s = 0;
    std::vector<Run> runs;
};

// The mean and the 99th percentile of samples, such as those taken evenly in time.
Delay summarise_delay(std::vector<double> samples);

}  // namespace linmimd
