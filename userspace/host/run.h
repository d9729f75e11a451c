// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "sys/process.h"

namespace linmimd::host {

// Becomes a command whose TCP connections all use linmimd at `val`, as `user` if that is not empty.
// Its pid, parent, descriptors and signals are this process's.
[[noreturn]] void run_at_value(double val, const sys::Argv& command, const std::string& user);

}  // namespace linmimd::host
