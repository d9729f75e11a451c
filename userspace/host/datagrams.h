// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <set>

namespace linmimd::host {

// The jobs of `run` that have a UDP socket open. Only root is told.
std::set<std::uint32_t> runs_with_udp();

}  // namespace linmimd::host
