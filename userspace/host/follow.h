// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <map>

#include "marker/link.h"

namespace linmimd::host {

// Leaves a process behind that tells each device's marker of any change from these capacities, by
// index. It ends when no device names it as its follower any more.
void follow_capacities(std::uint64_t name, const std::map<int, marker::Capacity>& capacities);

}  // namespace linmimd::host
