// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <fcntl.h>
#include <grp.h>
#include <linmimd/sockopt.h>
#include <pwd.h>
#include <syslog.h>
#include <unistd.h>

#include <climits>

#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/sender.h"
#include "model/deadline_watch.h"
#include "model/input_error.h"
#include "model/units.h"
#include "sys/afterwards.h"
#include "sys/files.h"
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

// For when the process that tidies up was killed too. A job's program goes with its cgroup.
void end_orphans(const JobTable& table) {
    for (const Job& job : table.list()) {
        if (job.kind() == JobKind::kRun && job.kept && !sys::BpfProgram::exists(job.keeper)) {
            table.end(job.id);
        }
    }
}

void watch_deadline(std::uint32_t id) {
    sys::meanwhile("linmimd-watch", std::chrono::milliseconds(250),
                   [id, watch = DeadlineWatch()]() mutable {
                       const auto job = JobTable().find(id);
                       if (const auto warning =
                               job ? watch.look(job->terms, job->busier().bytes) : std::nullopt) {
                           const std::string line = printable(job->name) + ": " + *warning;
                           syslog(LOG_WARNING, "%s", line.c_str());
                           dprintf(STDERR_FILENO, "linmimd: warning: %s\n", line.c_str());
                       }
                       return job.has_value();
                   });
}

// Moves this process to a cgroup whose connections are a new job, and returns that.
std::uint32_t enter_job(const std::string& name, const Terms& terms) {
    const sys::BpfProgram program = load_rules({{.terms = terms}}, Whose::kCommand);
    const JobTable table;
    end_orphans(table);
    const std::uint32_t job = table.add(JobKind::kRun, name, terms, program.id());
    try {
        assign_job(program, 0, job);
        const std::filesystem::path cgroup = make_lifelong_cgroup([job] { JobTable().end(job); });
        if (terms.size > 0) {
            watch_deadline(job);
        }
        CgroupPolicy(cgroup).apply(program);
        sys::write_setting(cgroup / "cgroup.procs", "0");
    } catch (...) {
        table.end(job);
        throw;
    }
    return job;
}

}  // namespace

void run_as_job(const RunOptions& options, const sys::Argv& command) {
    options.terms.check();
    const auto identity =
        options.user.empty() ? std::nullopt : std::optional(identity_of(options.user));
    require_sender();
    const std::string name = options.name.empty()
                                 ? std::filesystem::path(command.at(0)).filename().string()
                                 : options.name;
    adopt_activated_sockets(enter_job(name, options.terms));
    if (identity) {
        assume(*identity);
    }
    sys::exec(command);
}

}  // namespace linmimd::host
