// SPDX-License-Identifier: GPL-2.0-or-later
// The BPF sender's hook, which every device needs.
#pragma once

#include "sys/bpf.h"
#include "sys/device.h"

namespace linmimd::host {

// Before Linux 6.6 a hook takes a clsact qdisc, which keeps others from adding an ingress one. So
// the host's own devices are given one only if they have an address, as the ports of its containers
// have not.
class Coverage {
public:
    Coverage();
    [[nodiscard]] bool includes(const sys::Device& device) const;

private:
    std::optional<std::vector<int>> addressed_;
};

// Those of this namespace. One that cannot have it is passed over, and doctor names it.
void cover_devices(const sys::BpfProgram& egress);
void uncover_devices();
bool is_covered(const sys::Device& device);

}  // namespace linmimd::host
