// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/follow.h"

#include <fcntl.h>
#include <syslog.h>

#include <thread>

#include "sys/afterwards.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

// Not every change of speed is announced, so it is asked for.
constexpr std::chrono::seconds kInterval(1);

bool is_ours(const fs::path& netns) {
    std::error_code gone;
    return equivalent(netns, "/proc/self/ns/net", gone);
}

// The name that `ip netns` has for this namespace, if any.
std::optional<fs::path> namespace_name() {
    std::error_code none;
    for (const auto& entry : fs::directory_iterator("/run/netns", none)) {
        if (is_ours(entry)) {
            return entry;
        }
    }
    return std::nullopt;
}

// Forgets the devices that are no longer this follower's.
void look(std::vector<Pricing>& pricings) {
    Enabled enabled;
    for (auto pricing = pricings.begin(); pricing != pricings.end();) {
        Pricing::Record record;
        try {
            pricing = pricing->follow(enabled, record) ? pricing + 1 : pricings.erase(pricing);
        } catch (const std::exception& error) {
            record.account.emplace_back(error.what());
            ++pricing;
        }
        for (const std::string& line : record.account) {
            syslog(LOG_INFO, "%s", line.c_str());
        }
        if (!record.account.empty()) {
            enabled.save();
        }
    }
}

}  // namespace

void follow_devices(const std::vector<Pricing>& pricings) {
    sys::after_exit("linmimd-follow", [left = pricings, netns = namespace_name()]() mutable {
        sys::as_daemon([&] {
            // A process would keep a deleted namespace, and its devices, alive.
            while (!left.empty() && (!netns || is_ours(*netns))) {
                try {
                    look(left);
                } catch (const std::exception& error) {
                    syslog(LOG_WARNING, "%s", error.what());
                }
                std::this_thread::sleep_for(kInterval);
            }
        });
    });
}

}  // namespace linmimd::host
