// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/result.h"
#include "model/scenario.h"

namespace linmimd::sim {

// Turns running totals, in packets, into a run's figures and series.
class Recorder {
public:
    struct Flow {
        double delivered = 0;
        double lost = 0;
    };

    // A model moves in equal steps, no longer than `longest`, that end on every interval.
    Recorder(const Scenario& scenario, Seconds longest);

    [[nodiscard]] Seconds step() const { return step_; }
    [[nodiscard]] long steps() const { return steps_; }

    [[nodiscard]] std::vector<Flow>& flows() { return flows_; }
    // For each of Scenario::loaded_hops() in turn, in every step.
    void note_link(std::size_t link, double delay_s, double dropped);
    void note_completion(std::size_t flow, Seconds time);
    void end_step();

    // All but the optimum and the totals.
    Run finish();
    // Σ val × frames received, over the whole run and not from the warm-up.
    [[nodiscard]] Rate whole_run_value() const;

private:
    const Scenario& scenario_;
    long per_interval_;
    Seconds step_;
    long steps_;
    long first_measured_;
    long sample_every_;
    long done_ = 0;
    std::vector<Flow> flows_;
    std::vector<Flow> at_warmup_;
    std::vector<double> at_interval_;
    std::vector<double> delay_sums_;
    std::vector<std::vector<double>> delay_samples_;
    Run run_;
};

}  // namespace linmimd::sim
