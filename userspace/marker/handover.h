// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/raem_config.h>

#include <cstdint>

#include "sys/bpf.h"

namespace linmimd::marker {

// What can be read from the classifier of any release, by the layout in its stamp.
struct Handover {
    enum class Age { kOlder, kPresent, kNewer };

    static Handover of(const sys::BpfProgram& classifier);

    Age age = Age::kPresent;
    std::uint32_t version = 0;
    raem_config config{};         // options that its release lacks have their defaults
    bool has_classic_val = true;  // one that lacks it marks as with `sparse`
    bool made_clsact = false;
    tc_raem_xstats counts{};  // without the estimates, which come from the law's own state
};

}  // namespace linmimd::marker
