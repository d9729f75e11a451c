// SPDX-License-Identifier: GPL-2.0-or-later
// The host's BPF programs have names in bpffs, so that none is lost when others detach it.
#pragma once

#include "sys/bpf.h"

namespace linmimd::host {

void pin(const sys::BpfProgram& program, const char* name);
std::optional<sys::BpfProgram> pinned(const char* name);
void unpin(const char* name);

}  // namespace linmimd::host
