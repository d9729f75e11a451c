// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/text.h"
#include "topology/listing.h"

namespace linmimd::topology {

constexpr std::size_t kLargestTopologyBytes = 32U << 20U;

enum class Format { kGraph, kNodeLink, kSndlib, kRepetita, kSheet };

// A file with its names in one form, and the format that its text shows. Throws InputError.
struct Source {
    explicit Source(const TextFile& saved);

    TextFile file;
    Format format;
};

// With its real capacities. A file of demands replaces those that the network's own has. `unit` is
// that of rates which the files give none. Throws InputError.
Map import_map(const Source& network, const std::optional<Source>& demands = {},
               std::optional<Rate> unit = {});

}  // namespace linmimd::topology
