// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/disk/holdings.h"
#include "cast/disk/ledger.h"

namespace linmimd::cast {

// Both throw std::system_error.
void make_symbolic_link(OutFolder& out, const Entry& link, bool overwrite, Ledger& ledger);
// Once its file is stored. It replaces a copy of that file, and where no link can be made it makes
// one.
void make_hard_link(OutFolder& out, const Entry& link, bool overwrite, Holdings& holdings,
                    Ledger& ledger);

}  // namespace linmimd::cast
