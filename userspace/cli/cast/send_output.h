// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/transfer.h"

namespace linmimd::cli {

std::string progress_of(cast::Sender& sender, const std::vector<cast::Item>& items);

// Prints who got what, and names all that is amiss. Returns the exit status.
int print_outcome(cast::Outcome sent, const cast::SourceTree& tree, std::size_t receivers_wanted,
                  bool json);

}  // namespace linmimd::cli
