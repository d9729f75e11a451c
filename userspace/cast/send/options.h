// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "model/terms.h"
#include "sys/address.h"

namespace linmimd::cast {

struct SendOptions {
    std::vector<sys::Address> to;  // of one host or group
    std::string policy;
    std::size_t receivers = 0;  // 0: whoever answers soon
    Terms terms;
    double most_val = 0;  // the terms bid no more than this value would; 0: no bound
    Rate max_rate{INFINITY};
    bool fixed_rate = false;
    std::size_t mtu = 0;  // 0: as large as the path carries
    int hops = 16;
    unsigned device = 0;
    std::uint16_t feedback_port = 0;  // 0: any
    Seconds wait{30};                 // for receivers
    Seconds timeout{10};              // for one that is silent, or holds the others up
    bool wait_for_slow = false;
    bool with_digests = false;
};

}  // namespace linmimd::cast
