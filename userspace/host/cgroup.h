// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <map>
#include <string>

#include "sys/fd.h"

namespace linmimd::host {

// Where the cgroup2 hierarchy can be reached, or an error with the remedy.
std::filesystem::path cgroup_root();
// The same for the version 1 hierarchy that has this controller.
std::filesystem::path controller_root(const std::string& controller);

constexpr pid_t kThisProcess = 0;

// A process's cgroup, such as "/a/b", for each controller of version 1, and at "" that of cgroup2.
std::map<std::string, std::string> cgroups_of(pid_t pid);

// These take a cgroup of version 2, as named there.
std::filesystem::path cgroup_path(const std::string& cgroup);
// As the kernel and BPF know it; 0 if it has gone.
std::uint64_t cgroup_id(const std::string& cgroup);
// Whether it has a process, or one below it has.
bool is_populated(const std::string& cgroup);
// If so, its cgroup.events, on which poll() tells of any change from now on.
sys::Fd events_if_populated(const std::string& cgroup);
// Makes it, and moves this process there.
void enter_new_cgroup(const std::string& cgroup);
// Removes it and those below it. Their processes move up.
void dissolve_cgroup(const std::string& cgroup);

// Whether our /run/linmimd is that of process 1.
bool shares_run_folder();
// False in a container with processes, cgroups or a record of its own.
bool sees_whole_host();
void require_whole_host();

}  // namespace linmimd::host
