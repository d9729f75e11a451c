// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "host/pricing.h"

namespace linmimd::host {

// Leaves a process behind that keeps these up to date. It ends when none is its own any more.
void follow_devices(const std::vector<Pricing>& pricings);

}  // namespace linmimd::host
