// SPDX-License-Identifier: GPL-2.0-or-later
// The BPF sender's programs, as this binary carries them.
#pragma once

#include "host/sender/bpf_sender.h"

namespace linmimd::host {

// Changes with any of them.
std::uint64_t sender_digest();
// Not under the lockdown of confidentiality. The sender then cannot price its own interface.
bool may_read_kernel();

// The cgroup's hooks. They bring new maps unless there is a sender.
sys::BpfObject load_socket_hooks(const std::optional<BpfSender>& sender);
// In the form that suits this kernel.
sys::BpfObject load_algorithm(const BpfSender& sender);
sys::BpfProgram load_egress(const BpfSender& sender);
sys::BpfProgram load_handover(const BpfSender& sender, sender_purpose purpose);

}  // namespace linmimd::host
