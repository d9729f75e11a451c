// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <string>

namespace linmimd::report {

// Shows fresh text every second until the program is interrupted. On a terminal it is redrawn in
// place and cut to fit.
[[noreturn]] void watch(const std::function<std::string()>& produce);

}  // namespace linmimd::report
