// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>

namespace linmimd::host {

// The parameters of tcp_linmimd; none if it is not loaded.
std::map<std::string, std::string> module_parameters();

// Has the kernel load the module if need be, or throws an error with the remedy.
void require_module();

}  // namespace linmimd::host
