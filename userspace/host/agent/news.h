// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>

#include "host/agent/pass.h"
#include "host/shaper/shaper.h"
#include "sys/netlink.h"

namespace linmimd::host {

// What the kernel tells of devices, queues, mounts, modules and the cgroups of jobs.
class News {
public:
    News();

    // Before a pass, which will see all that has happened so far.
    void forget();
    // After one.
    void follow(const Record& record);
    // Returns whether there is any.
    bool wait(std::chrono::milliseconds most);

private:
    sys::Netlink devices_;
    sys::Netlink modules_;
    sys::Fd mounts_;
    std::optional<Shaper> shaper_;
    std::map<std::uint32_t, sys::Fd> cgroups_;  // by job
    std::map<ino_t, std::string> namespaces_;
    bool has_missed_some_ = false;
};

}  // namespace linmimd::host
