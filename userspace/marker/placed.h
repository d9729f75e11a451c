// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/raem_options.h"
#include "sys/device.h"

// A marker in whichever form leaves a device's queueing as it is.
namespace linmimd::marker {

// The classifier; or, where that cannot be had, the qdisc in place of the kernel's default FIFO.
// Returns whether it is the qdisc.
bool place_marker(const sys::Device& device, const std::vector<RaemChange>& options);
void change_marker(const sys::Device& device, bool is_qdisc,
                   const std::vector<RaemChange>& changes);
void remove_marker(const sys::Device& device, bool is_qdisc);

}  // namespace linmimd::marker
