// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <vector>

// Having systemd run `linmimd enable` for a device at every boot.
namespace linmimd::host {

// Throws if this system cannot do that.
void require_persistence();
// Returns the unit's name.
std::string persist(const std::string& device, const std::vector<std::string>& options);
bool is_persistent(const std::string& device);
void unpersist(const std::string& device);

}  // namespace linmimd::host
