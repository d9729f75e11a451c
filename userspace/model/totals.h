// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/result.h"
#include "model/scenario.h"

namespace linmimd {

// Fills in the figures of a run that follow from its flows, jobs and links. Those that would mean
// nothing for this scenario become kNoFigure, as docs/results.md lists.
void add_totals(Run& run, const Scenario& scenario);

// Of the goodputs of all but cross traffic, whether or not that says anything of fairness.
double jain_index(const std::vector<FlowResult>& flows);

}  // namespace linmimd
