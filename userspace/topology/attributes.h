// SPDX-License-Identifier: GPL-2.0-or-later
// The attributes that graph formats give to nodes and edges, under their usual names.
#pragma once

#include <functional>

#include "topology/listing.h"

namespace linmimd::topology {

// An attribute as text, or empty where there is none.
using Attributes = std::function<std::string(const char* name)>;

Listing::Node node_from(const Attributes& attributes);
void add_edge(Listing& listing, std::size_t from, std::size_t to, const Attributes& attributes);

}  // namespace linmimd::topology
