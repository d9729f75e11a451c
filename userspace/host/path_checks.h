// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "host/doctor.h"

namespace linmimd::host {

// Whether values hold on each interface that has a queue or a marker.
std::vector<Finding> check_interfaces();
// What stands in the way of the flows that are running.
std::vector<Finding> check_flows();

}  // namespace linmimd::host
