// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "host/cgroup.h"
#include "host/module.h"
#include "host/policy.h"
#include "model/input_error.h"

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

bool assume(const Identity& identity) {
    return setgroups(identity.groups.size(), identity.groups.data()) == 0 &&
           setgid(identity.group) == 0 && setuid(identity.user) == 0;
}

// All but those of job control, which should stop and start us along with the command.
sigset_t relayed_signals() {
    sigset_t signals;
    sigfillset(&signals);
    for (const int signal : {SIGTSTP, SIGTTIN, SIGTTOU}) {
        sigdelset(&signals, signal);
    }
    return signals;
}

// Returns how the child ended.
siginfo_t relay_signals(const sigset_t& signals, sys::Child& child) {
    for (;;) {
        siginfo_t info{};
        const int signal = sigwaitinfo(&signals, &info);
        if (signal == SIGCHLD) {
            info = {};
            if (waitid(P_PID, child.pid(), &info, WEXITED | WNOHANG | WNOWAIT) == 0 &&
                info.si_pid != 0) {
                child.wait();
                return info;
            }
        } else if (signal > 0 &&
                   (info.si_code != SI_KERNEL || (signal == SIGHUP && getsid(0) == getpid()))) {
            // What the terminal sends reaches the command by itself, bar a session leader's
            // hang-up.
            kill(child.pid(), signal);
        }
    }
}

siginfo_t run_in_cgroup(const sys::BpfProgram& program, const sys::Argv& command,
                        const std::optional<Identity>& identity) {
    const sigset_t signals = relayed_signals();
    sigset_t before;
    sigprocmask(SIG_BLOCK, &signals, &before);
    signal(SIGCHLD, SIG_DFL);

    const TemporaryCgroup cgroup;
    CgroupPolicy(cgroup.path()).apply(program);
    const sys::Fd members = sys::Fd::open(cgroup.path() / "cgroup.procs", O_WRONLY);
    sys::Child child(command, {.prepare = [&] {
                         return write(members.get(), "0", 1) == 1 &&
                                (!identity || assume(*identity)) &&
                                sigprocmask(SIG_SETMASK, &before, nullptr) == 0;
                     }});
    return relay_signals(signals, child);
}

}  // namespace

int run_at_value(double val, const sys::Argv& command, const std::string& user) {
    const auto identity = user.empty() ? std::nullopt : std::optional(identity_of(user));
    require_module();
    const siginfo_t end = run_in_cgroup(load_rules({{.val = val}}), command, identity);
    if (end.si_code == CLD_EXITED) {
        return end.si_status;
    }
    const rlimit no_core{0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    signal(end.si_status, SIG_DFL);
    sigset_t fatal;
    sigemptyset(&fatal);
    sigaddset(&fatal, end.si_status);
    sigprocmask(SIG_UNBLOCK, &fatal, nullptr);
    raise(end.si_status);
    return 128 + end.si_status;
}

}  // namespace linmimd::host
