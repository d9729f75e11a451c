// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/types.h>

#include <compare>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace linmimd::host {

// A process's cgroups in the version 1 hierarchies net_cls and net_prio. A socket takes on those of
// each process that receives it, by pidfd_getfd() too, and firewalls and qdiscs then treat it so.
struct NetClasses {
    std::string net_cls;  // empty if there is no such hierarchy
    std::string net_prio;

    // Nothing if the process has gone.
    static std::optional<NetClasses> of(pid_t pid);

    // What net_cls gives to sockets.
    [[nodiscard]] std::uint32_t class_id() const;
    // Does `work` as a member of these cgroups. It may find no descriptor open, not even stderr.
    void as_member(const std::function<void()>& work) const;

    // NOLINTNEXTLINE(modernize-use-nullptr): an ordering is compared with a literal 0
    std::strong_ordering operator<=>(const NetClasses&) const = default;
};

}  // namespace linmimd::host
