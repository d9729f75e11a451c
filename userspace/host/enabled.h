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
        std::string name{};      // when it was enabled; empty if that was by an older release
        bool has_marker = true;  // false where its members have them
        bool is_qdisc = false;
        std::uint64_t follower = 0;  // names the one process that may follow its capacity
        int group = 0;               // the index of the bond or bridge for whose sake it is priced
    };

    Enabled();
    void save() const;
    // Of the file as it stands, with no lock.
    static bool has_sender();

    std::map<int, Device> devices;  // by index; only those that still exist
    std::map<int, Device> gone;
    std::string algorithm_before;  // empty if the default was left alone
    bool uses_sender = false;

private:
    sys::Fd lock_;
    std::filesystem::path file_;
};

}  // namespace linmimd::host
