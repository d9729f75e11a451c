// SPDX-License-Identifier: GPL-2.0-or-later
// The BPF sender's hook, which every device needs. Call these with the sender locked.
#pragma once

#include "host/sender/bpf_sender.h"
#include "sys/device.h"

namespace linmimd::host {

// Those of this namespace. One that cannot have it is passed over, and doctor names it.
void cover_devices(const sys::BpfProgram& egress);
void uncover_devices();
bool is_covered(const sys::Device& device);

// Those of every namespace.
void cover_all_devices(const BpfSender& sender);

}  // namespace linmimd::host
