// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/wire/records.h"

namespace linmimd::cli {

// The last two are those of rsync.
enum CastStatus { kExact = 0, kFailed = 1, kSomeMissing = 23, kSomeChanged = 24 };

inline CastStatus status_of(const cast::Shortfall& shortfall) {
    return shortfall.missing > 0 ? kSomeMissing : shortfall.changed > 0 ? kSomeChanged : kExact;
}

}  // namespace linmimd::cli
