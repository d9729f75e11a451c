// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <thread>

#include "vm/rig.h"

namespace linmimd::test {

// Whether the script succeeds within some twenty seconds.
inline bool soon(const std::string& script) {
    const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(20);
    while (sh_status(script) != 0) {
        if (std::chrono::steady_clock::now() > end) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(200));
    }
    return true;
}

// Takes back all that commands have done, and the devices of the guest's own namespace.
struct ResetHost {
    ResetHost() = default;
    ResetHost(const ResetHost&) = delete;
    ResetHost& operator=(const ResetHost&) = delete;
    ~ResetHost() {
        sh_status(
            "linmimd reset; for link in $(ls /sys/class/net); do ip link delete $link || true; "
            "done");
    }
};

}  // namespace linmimd::test
