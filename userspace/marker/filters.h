// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace linmimd::marker {

// A filter of a device's clsact qdisc.
struct Filter {
    std::uint32_t priority = 0;
    std::uint32_t handle = 0;
    std::string kind;
    std::uint32_t program = 0;  // 0 if it is not a BPF filter
    bool matches_all = false;
    bool polices = false;
    int redirects_to = 0;  // the index of a device, or 0
};

// In the order in which they run. `direction` is TC_H_MIN_EGRESS or TC_H_MIN_INGRESS.
std::vector<Filter> filters(int ifindex, std::uint32_t direction);

}  // namespace linmimd::marker
