// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "model/raem_options.h"
#include "sys/device.h"

// A marker in either form: the classifier, or the qdisc at a device's root.
namespace linmimd::marker {

void add_qdisc(const sys::Device& device, const std::vector<RaemChange>& options);
void change_marker(const sys::Device& device, bool is_qdisc,
                   const std::vector<RaemChange>& changes);
void remove_marker(const sys::Device& device, bool is_qdisc);

}  // namespace linmimd::marker
