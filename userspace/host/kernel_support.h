// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "host/doctor.h"

// The doctor's checks of whether linmimd can work on the running kernel.
namespace linmimd::host {

std::string kernel_release();

Finding check_kernel_version();
Finding check_kernel_options();

}  // namespace linmimd::host
