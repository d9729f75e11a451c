// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "cli/command.h"
#include "model/terms.h"

namespace linmimd::cli {

// --val, --min, --max, --weight, --size and --deadline. For a change, "none" takes a term away.
std::vector<Option> terms_options(TermsChange& terms, bool for_a_change);

}  // namespace linmimd::cli
