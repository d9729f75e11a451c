// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

#include "lab/guest_kernel.h"
#include "lab/initramfs.h"

namespace linmimd::lab {

// What every guest has: iproute2, our programs, the marker, one of the senders, and the modules for
// the named congestion controls.
Initramfs base_image(const GuestKernel& kernel, Sender sender, const std::vector<std::string>& ccs);

// The base, and the tools and modules that someone at a prompt would want.
Initramfs shell_image(const GuestKernel& kernel, Sender sender);

}  // namespace linmimd::lab
