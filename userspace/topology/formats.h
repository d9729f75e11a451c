// SPDX-License-Identifier: GPL-2.0-or-later
// A reader for each format, for import.cpp. Each throws InputError.
#pragma once

#include "model/text.h"
#include "topology/listing.h"

namespace linmimd::topology {

// GML or GraphML.
Listing read_graph(const TextFile& file);
Listing read_node_link(const TextFile& file);

Listing read_sndlib(const TextFile& file);
void add_sndlib_demands(const TextFile& file, Listing& listing);

Listing read_repetita(const TextFile& file);
void add_repetita_demands(const TextFile& file, Listing& listing);

Listing read_link_sheet(const TextFile& file);
void add_demand_sheet(const TextFile& file, Listing& listing);

}  // namespace linmimd::topology
