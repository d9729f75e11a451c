// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "sys/fd.h"

namespace linmimd::sys {

// Holds back SIGINT, SIGTERM and SIGHUP for good, and gives a descriptor that is readable once one
// has come. Those that are ignored, as under nohup, stay so.
Fd stop_signals();

}  // namespace linmimd::sys
