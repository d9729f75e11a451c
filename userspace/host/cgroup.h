// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>

namespace linmimd::host {

// Where the cgroup2 hierarchy can be reached, or an error with the remedy.
std::filesystem::path cgroup_root();
// The same for the version 1 hierarchy that has this controller.
std::filesystem::path controller_root(const std::string& controller);

constexpr pid_t kThisProcess = 0;

// A process's cgroup, such as "/a/b", for each controller of version 1, and at "" that of cgroup2.
std::map<std::string, std::string> cgroups_of(pid_t pid);

// Makes a cgroup below this process's own, so that limits and accounting carry on as before. When
// this process has ended, whatever still runs in the cgroup moves back up and it is removed,
// after `last` is done.
std::filesystem::path make_lifelong_cgroup(const std::function<void()>& last);
// The one that this process made, if it is still in it.
std::optional<std::filesystem::path> lifelong_cgroup_of(pid_t pid);

}  // namespace linmimd::host
