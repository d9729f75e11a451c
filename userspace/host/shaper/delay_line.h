// SPDX-License-Identifier: GPL-2.0-or-later
// Where the packets that the shaper has stamped wait: an ifb with fq, to which a filter on each
// device sends them. These act in the network namespace of this thread.
#pragma once

#include "sys/bpf.h"

namespace linmimd::host {

// Adds whatever is missing. It goes on past a device that refuses, and then throws for it.
void keep_delay_line(const sys::BpfProgram& classifier);
void remove_delay_line();

}  // namespace linmimd::host
