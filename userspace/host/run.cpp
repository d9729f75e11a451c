// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <fcntl.h>
#include <grp.h>
#include <linmimd/sockopt.h>
#include <pwd.h>
#include <unistd.h>

#include <climits>

#include "host/cgroup.h"
#include "host/module.h"
#include "host/policy.h"
#include "model/input_error.h"
#include "model/units.h"
#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

struct Identity {
    uid_t user;
    gid_t group;
    std::vector<gid_t> groups;
};

Identity identity_of(const std::string& name) {
    const passwd* entry = getpwnam(name.c_str());
    if (entry == nullptr) {
        throw InputError("there is no user named " + quote(name));
    }
    Identity identity{entry->pw_uid, entry->pw_gid, std::vector<gid_t>(NGROUPS_MAX)};
    setenv("HOME", entry->pw_dir, 1);
    setenv("USER", name.c_str(), 1);
    setenv("LOGNAME", name.c_str(), 1);
    int count = NGROUPS_MAX;
    getgrouplist(name.c_str(), identity.group, identity.groups.data(), &count);
    identity.groups.resize(count);
    return identity;
}

void assume(const Identity& identity) {
    sys::check(setgroups(identity.groups.size(), identity.groups.data()), "cannot set the groups");
    sys::check(setgid(identity.group), "cannot set the group");
    sys::check(setuid(identity.user), "cannot set the user");
}

long number_in_environment(const char* name) {
    const char* text = std::getenv(name);
    return text != nullptr ? std::atol(text) : 0;
}

// A socket from a service manager stays in the manager's cgroup, as do the connections that it
// accepts, so ours has no say over them. sd_listen_fds(3) has the protocol.
void value_activated_sockets(double val) {
    constexpr int kFirst = 3;
    if (number_in_environment("LISTEN_PID") != getpid()) {
        return;
    }
    const long count = std::min(number_in_environment("LISTEN_FDS"), sysconf(_SC_OPEN_MAX));
    for (int fd = kFirst; fd < kFirst + count; ++fd) {
        const sys::Fd socket(fcntl(fd, F_DUPFD_CLOEXEC, 0));
        if (sys::stream_protocol(socket) == IPPROTO_TCP) {
            sys::set_congestion_control(socket, LINMIMD_CC_NAME);
            sys::set_option<__u32>(socket, LINMIMD_SOL, LINMIMD_VAL, val_to_ppm(val),
                                   "cannot give the value to an inherited socket");
        }
    }
}

}  // namespace

void run_at_value(double val, const sys::Argv& command, const std::string& user) {
    const auto identity = user.empty() ? std::nullopt : std::optional(identity_of(user));
    require_module();
    const sys::BpfProgram program = load_rules({{.val = val}});
    const std::filesystem::path cgroup = make_lifelong_cgroup();
    CgroupPolicy(cgroup).apply(program);
    sys::write_setting(cgroup / "cgroup.procs", "0");
    value_activated_sockets(val);
    if (identity) {
        assume(*identity);
    }
    sys::exec(command);
}

}  // namespace linmimd::host
