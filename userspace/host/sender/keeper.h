// SPDX-License-Identifier: GPL-2.0-or-later
// The process that gives new devices and namespaces the BPF sender's hook, for which the kernel has
// no means of its own. Without it, the devices that have the hook keep it.
#pragma once

#include <cstdint>

namespace linmimd::host {

// Returns at once. It is a service of its own where there is systemd.
void start_keeper();

// Its work, until the sender is unloaded or replaced. It ends at once if another is doing that.
void keep_sender();
// Only root can tell.
bool is_sender_kept();

// BPF has no wall clock, but it has TAI.
std::uint64_t tai_offset_ns();

}  // namespace linmimd::host
