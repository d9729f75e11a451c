// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/text.h"
#include "topology/listing.h"

namespace linmimd::topology {

constexpr std::size_t kLargestTopologyBytes = 32U << 20U;

enum class Format { kGraph, kNodeLink, kSndlib, kRepetita, kSheet };
// From what it holds, whatever its name.
Format format_of(const TextFile& file);

// With its real capacities. A file of demands replaces those that the network's own has. `unit` is
// that of rates which the files give none. Throws InputError.
Map import_map(const TextFile& network, const std::optional<TextFile>& demands = {},
               std::optional<Rate> unit = {});

}  // namespace linmimd::topology
