// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/raem_config.h>

#include <cstdint>
#include <string>

namespace linmimd::marker {

enum class Kind { kQdisc, kTcx, kClsact };

// A running marker. A classifier that plain tc attached has a rate of 0 until it is given one.
struct Marker {
    std::string device;
    Kind kind = Kind::kQdisc;
    std::uint32_t handle = 0;  // of a qdisc
    raem_config config{};
    tc_raem_xstats statistics{};
    bool outdated =
        false;  // another release's classifier: no estimates, and a rate of 0 if unreadable
    std::string behind{};  // a filter or program that runs before the classifier
};

}  // namespace linmimd::marker
