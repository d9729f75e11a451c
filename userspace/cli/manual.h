// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "cli/command.h"

// Documents made from a program's commands, so that they cannot fall behind it.
namespace linmimd::cli {

std::string manual_page(const Command& program);
std::string bash_completion(const Command& program);

}  // namespace linmimd::cli
