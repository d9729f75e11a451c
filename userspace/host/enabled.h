// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

#include "sys/fd.h"

namespace linmimd::host {

// What `enable` has changed in this network namespace, kept under /run for `disable`. While one of
// these exists, no other process has one.
class Enabled {
public:
    struct Device {
        bool is_qdisc = false;
        std::uint64_t follower = 0;  // names the one process that may follow its capacity
    };

    Enabled();
    void save() const;

    std::map<int, Device> devices;  // by index; only those that still exist
    std::string algorithm_before;   // empty if the default was left alone

private:
    sys::Fd lock_;
    std::filesystem::path file_;
};

}  // namespace linmimd::host
