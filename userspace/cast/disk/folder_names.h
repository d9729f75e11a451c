// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

namespace linmimd::cast {

// What an open folder holds, in order, without "." and "..". Throws std::system_error.
std::vector<std::string> names_in(int folder);

}  // namespace linmimd::cast
