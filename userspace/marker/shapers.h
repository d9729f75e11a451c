// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "marker/capacity.h"
#include "sys/device.h"

namespace linmimd::marker {

// A device's tree of qdiscs.
struct Qdiscs {
    static Qdiscs of(const sys::Device& device);

    // No mix of traffic passes faster, so a marker at this rate throttles nothing.
    std::optional<Capacity> limit;
    // Ways in which some traffic may get less.
    std::vector<std::string> doubts;
    std::vector<std::string> kinds;  // each once, the root first
    bool is_default = false;         // the kernel chose the root
    double backlog_bytes = 0;
};

}  // namespace linmimd::marker
