// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/follow.h"

#include <fcntl.h>
#include <syslog.h>

#include <csignal>
#include <thread>

#include "host/enabled.h"
#include "marker/placed.h"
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
void look(std::uint64_t name, std::map<int, marker::Capacity>& capacities) {
    const Enabled enabled;
    std::erase_if(capacities, [&](const auto& entry) {
        return !enabled.devices.contains(entry.first) ||
               enabled.devices.at(entry.first).follower != name;
    });
    for (const sys::Device& device : sys::Device::all()) {
        const auto known = capacities.find(device.index);
        // A link that is down has no speed, and keeps the last.
        const auto now =
            known != capacities.end() ? marker::Link::of(device).capacity : std::nullopt;
        if (now && *now != known->second) {
            known->second = *now;
            marker::change_marker(device, enabled.devices.at(device.index).is_qdisc,
                                  marker::options_for(*now));
            syslog(LOG_INFO, "%s is now priced at %s, its %s", device.name.c_str(),
                   format_rate(now->rate).c_str(), now->source.c_str());
        }
    }
}

}  // namespace

void follow_capacities(std::uint64_t name, const std::map<int, marker::Capacity>& capacities) {
    sys::after_exit("linmimd-follow",
                    [name, left = capacities, netns = namespace_name()]() mutable {
                        sigset_t none;
                        sigemptyset(&none);
                        sigprocmask(SIG_SETMASK, &none, nullptr);
                        // So that no other file becomes standard output or error.
                        const std::array streams{sys::Fd::open("/dev/null", O_WRONLY),
                                                 sys::Fd::open("/dev/null", O_WRONLY)};
                        // A process would keep a deleted namespace, and its devices, alive.
                        while (!left.empty() && (!netns || is_ours(*netns))) {
                            try {
                                look(name, left);
                            } catch (const std::exception& error) {
                                syslog(LOG_WARNING, "%s", error.what());
                            }
                            std::this_thread::sleep_for(kInterval);
                        }
                    });
}

}  // namespace linmimd::host
