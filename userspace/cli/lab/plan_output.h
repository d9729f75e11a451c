// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "plan/planner.h"
#include "sim/forecast.h"

namespace linmimd::cli {

// What `plan` prints, for one plan or for a timeline.
class PlanOutput {
public:
    PlanOutput(const Scenario& scenario, bool distributed)
        : scenario_(scenario), distributed_(distributed) {}

    [[nodiscard]] std::string text(const plan::Plan& plan) const;
    [[nodiscard]] std::string text(const std::vector<plan::Plan>& plans) const;
    [[nodiscard]] std::string json(const plan::Plan& plan) const;
    [[nodiscard]] std::string json(const std::vector<plan::Plan>& plans) const;
    [[nodiscard]] std::string html(const plan::Plan& plan, const sim::Forecast& forecast) const;

private:
    const Scenario& scenario_;
    bool distributed_;
};

}  // namespace linmimd::cli
