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
    bool outdated = false;  // another release's classifier, which gives no estimates
    std::string behind{};   // a filter or program that runs before the classifier

    // It is outdated, and its options and counts cannot be read either.
    [[nodiscard]] bool is_unreadable() const { return outdated && config.rate == 0; }
};

}  // namespace linmimd::marker
