// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cli/command.h"

namespace linmimd::cli {

Command raem_command();

}  // namespace linmimd::cli
