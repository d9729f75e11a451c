// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <fcntl.h>
#include <grp.h>
#include <linmimd/sockopt.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>

#include "host/agent/change.h"
#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/sender/sender.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/units.h"
#include "sys/own_options.h"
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
void adopt_activated_sockets(std::uint32_t job) {
    constexpr int kFirst = 3;
    if (number_in_environment("LISTEN_PID") != getpid()) {
        return;
    }
    const long count = std::min(number_in_environment("LISTEN_FDS"), sysconf(_SC_OPEN_MAX));
    for (int fd = kFirst; fd < kFirst + count; ++fd) {
        const sys::Fd socket(fcntl(fd, F_DUPFD_CLOEXEC, 0));
        if (sys::stream_protocol(socket) == IPPROTO_TCP) {
            sys::set_congestion_control(socket, LINMIMD_CC_NAME);
            sys::set_own_option(socket, LINMIMD_JOB, job,
                                "cannot put an inherited socket in the job");
        }
    }
}

// Moves this process to a cgroup whose connections are a new job, and returns that. The cgroup is
// below its own, so that limits and accounting carry on as before.
std::uint32_t enter_job(const std::string& name, const Terms& terms, const std::string& team) {
    Change change;
    if (!team.empty()) {
        check_team(team, terms);
        change.record.wanted.require_store();
    }
    if (require_sender(); running_sender() == Sender::kNone) {
        require_whole_host();  // the sender is the host's BPF, and out of sight
    }
    std::uint32_t id = 0;
    while (id == 0 || change.record.jobs.contains(id)) {
        id = JobTable().free_number(JobKind::kRun);
    }
    struct stat errors {};
    fstat(STDERR_FILENO, &errors);
    const std::filesystem::path home = cgroups_of(kThisProcess)[""];
    const RunJob& job =
        change.record.jobs[id] = {.name = name,
                                  .terms = terms,
                                  .team = team,
                                  .cgroup = home / ("linmimd-run-" + std::to_string(id)),
                                  .pid = getpid(),
                                  .errors = {errors.st_dev, errors.st_ino}};
    change.announce();
    enter_new_cgroup(job.cgroup);
    change.commit({job_subject(id)});
    if (terms.max > Rate{} && change.faults.contains(kCapsSubject)) {
        warn(change.faults.at(kCapsSubject));
    }
    return id;
}

}  // namespace

std::uint32_t job_run_as(pid_t pid) {
    const sys::Fd lock = Record::lock();
    std::uint32_t innermost = 0;
    for (const auto& [id, job] : Record::load().jobs) {
        if (job.pid == pid && sys::Fd::process(pid) && cgroups_of(pid)[""] == job.cgroup) {
            innermost = id;
        }
    }
    return innermost;
}

void run_as_job(const RunOptions& options, const sys::Argv& command) {
    options.terms.check();
    const auto identity =
        options.user.empty() ? std::nullopt : std::optional(identity_of(options.user));
    const std::string name = options.name.empty()
                                 ? std::filesystem::path(command.at(0)).filename().string()
                                 : options.name;
    adopt_activated_sockets(enter_job(name, options.terms, options.team));
    if (identity) {
        assume(*identity);
    }
    sys::exec(command);
}

}  // namespace linmimd::host
