// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "model/result.h"
#include "model/text.h"

namespace linmimd {

// The result format of docs/results.md. Keys may be added to it, but never removed or changed.
std::string results_to_json(const Results& results);

// Keys that an older file lacks keep their defaults. Throws InputError.
Results parse_results(const TextFile& file);

}  // namespace linmimd
