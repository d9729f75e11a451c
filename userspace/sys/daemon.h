// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>

#include "sys/process.h"

namespace linmimd::sys {

// Runs this program again with these words, after `prepare`. The new process is no child of ours
// and holds none of our descriptors, so a program that we then become by exec sees nothing of it.
//
// Process 1 of a namespace adopts every orphan, so there nothing is done. The caller must have only
// one thread.
void start_daemon(const Argv& argv, const std::function<void()>& prepare);

}  // namespace linmimd::sys
