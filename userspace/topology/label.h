// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>

#include "model/units.h"

namespace linmimd::topology {

// The rate in a label such as "2,5 Gbit/s", "155 Mbps radio", "4x10GE" or "OC-192c". As network
// maps mean it, "bps" is bits.
std::optional<Rate> rate_in_label(const std::string& label);
// Whether it gives a range, a limit, a sum or bytes, so that one rate may not be all of it.
bool is_doubtful_label(const std::string& label);

}  // namespace linmimd::topology
