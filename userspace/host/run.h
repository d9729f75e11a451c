// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "sys/process.h"

namespace linmimd::host {

// Runs a command whose TCP connections all use linmimd at `val`, as `user` if that is not empty.
// It passes signals on, and returns the command's exit status, or dies of the same signal.
int run_at_value(double val, const sys::Argv& command, const std::string& user);

}  // namespace linmimd::host
