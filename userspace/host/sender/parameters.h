// SPDX-License-Identifier: GPL-2.0-or-later
// The sender's parameters, as text in the form that sysfs has them.
#pragma once

#include <linmimd/settings.h>

#include <map>
#include <string>
#include <vector>

namespace linmimd::host {

constexpr const char* kModuleParameters = "/sys/module/tcp_linmimd/parameters";
// Only root can read a BPF map, so the others are shown a copy.
constexpr const char* kBpfParameters = "/run/linmimd/parameters";

// None if no sender is loaded.
std::map<std::string, std::string> sender_parameters();
// Each is NAME=VALUE. If one is wrong, that is an InputError and none is set.
void set_parameters(const std::vector<std::string>& assignments);

// The defaults, with the module's options from modprobe.d, so that one file serves both senders.
linmimd_settings configured_settings();
void publish_settings(const linmimd_settings& settings);

}  // namespace linmimd::host
