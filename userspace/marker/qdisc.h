// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "marker/marker.h"
#include "model/raem_options.h"
#include "sys/device.h"
#include "sys/netlink.h"

namespace linmimd::marker {

raem_config config_from_attributes(const sys::Payload& options);

// Every raem qdisc in this network namespace.
std::vector<Marker> find_qdiscs(const std::vector<sys::Device>& devices);

}  // namespace linmimd::marker
