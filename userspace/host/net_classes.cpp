// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/net_classes.h"

#include <fmt/core.h>
#include <unistd.h>

#include <future>

#include "host/cgroup.h"
#include "model/text.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

void join_cgroup(const std::string& controller, const std::string& cgroup) {
    const std::filesystem::path folder = controller_root(controller) / cgroup.substr(1);
    try {
        sys::write_setting(folder / "tasks", "0");
    } catch (const std::system_error& error) {
        const bool refused = error.code().value() == EACCES || error.code().value() == EPERM;
        throw std::runtime_error(
            fmt::format("cannot keep a flow in its {} cgroup {}: {}", controller, quote(cgroup),
                        refused ? "not permitted; run it as root" : error.code().message()));
    }
}

}  // namespace

std::optional<NetClasses> NetClasses::of(pid_t pid) {
    try {
        auto cgroups = cgroups_of(pid);
        return NetClasses{cgroups["net_cls"], cgroups["net_prio"]};
    } catch (const std::system_error&) {
        return std::nullopt;
    }
}

std::uint32_t NetClasses::class_id() const {
    return net_cls.empty() ? 0
                           : std::stoul(sys::read_setting(controller_root("net_cls") /
                                                          net_cls.substr(1) / "net_cls.classid"));
}

void NetClasses::as_member(const std::function<void()>& work) const {
    const NetClasses own = of(kThisProcess).value_or(NetClasses());
    if (*this == own) {
        return work();
    }
    // Version 1 lets one thread move alone. A move reclassifies every socket that the thread has
    // open, so it first gives up those that we inherited.
    std::async(std::launch::async, [&] {
        sys::check(close_range(0, ~0U, CLOSE_RANGE_UNSHARE), "close_range");
        if (net_cls != own.net_cls) {
            join_cgroup("net_cls", net_cls);
        }
        if (net_prio != own.net_prio) {
            join_cgroup("net_prio", net_prio);
        }
        work();
    }).get();
}

}  // namespace linmimd::host
