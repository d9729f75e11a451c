// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

#include "probe/estimate.h"
#include "probe/path_law.h"

namespace linmimd::probe {

struct Limits {
    Seconds time{58};
    Rate rate{INFINITY};  // of all paths together, as sent
};

// What is known of a path now.
struct Reading {
    std::string name;
    double val = 1;
    double frame_bytes = 0;
    Counts counts{};
    std::string error{};  // not empty: it has stopped
};

enum class Stop { kNotYet, kConverged, kTimeLimit, kRateLimit, kInterrupted, kNoPaths };

struct Finding {
    Stop stop = Stop::kNotYet;
    Seconds elapsed{};
    Seconds measured{};           // the last part of that, which the figures cover
    std::vector<Sample> paths{};  // all zeroes for one that has stopped
    Rate total{};
    Rate value{};
    std::optional<Rate> bound{};
    Rate bound_if_even{};  // beside a bound: a lower one, for links that share losses evenly
    std::string why_no_bound = "the test was too short to reach a steady state";
};

// Leads a test through its phases, and decides when it is over. It does no input or output.
//
//   kSeek, until the total stops climbing → kCheck → kSeek, while the paths sort → kMeasure
class Survey {
public:
    Survey(Limits limits, std::size_t paths)
        : limits_(limits),
          caps_(paths, Rate{limits.rate.bits_per_second / static_cast<double>(paths)}) {}

    // Call it a few times a second, always with the same paths.
    const Finding& observe(Seconds now, const std::vector<Reading>& paths);

    [[nodiscard]] Mode mode() const;
    [[nodiscard]] std::string_view phase_name() const;
    // The most that a path may send now. Together they never exceed the limit.
    [[nodiscard]] Rate cap(std::size_t path) const;

private:
    enum class Phase { kClimb, kCheck, kSort, kMeasure };
    struct Snapshot {
        Seconds time;
        std::vector<Counts> counts;
    };

    void enter(Phase phase);
    void remember();
    // From the last snapshot at or before this time, or else the first.
    [[nodiscard]] const Snapshot& snapshot_at(Seconds time) const;
    [[nodiscard]] std::vector<Sample> since(Seconds time) const;
    void share_limit();
    void advance();
    void check();
    void summarise();
    [[nodiscard]] std::string doubt() const;
    [[nodiscard]] bool converged() const;

    Limits limits_;
    const std::vector<Reading>* paths_ = nullptr;
    Seconds now_{};
    Phase phase_ = Phase::kClimb;
    Seconds phase_start_{};
    std::vector<Snapshot> history_;  // of this phase
    Seconds spacing_{};
    std::size_t stopped_paths_ = 0;
    double top_val_ = 0;
    std::vector<Rate> caps_;
    Seconds under_limit_at_{};
    std::string check_failure_;
    Rate best_bound_{INFINITY};
    Rate best_bound_if_even_{INFINITY};
    Finding finding_;
};

}  // namespace linmimd::probe
