// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/deadlines.h"

#include <poll.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <syslog.h>
#include <unistd.h>

#include "host/jobs.h"

namespace linmimd::host {
namespace {

// Only to the file that `run` was given, and only if that has room, so the command has no say over
// us.
void tell(const RunJob& job, const std::string& line) {
    const sys::Fd process = sys::Fd::process(job.pid);
    const sys::Fd errors(
        static_cast<int>(syscall(SYS_pidfd_getfd, process.get(), STDERR_FILENO, 0)));
    struct stat file {};
    pollfd room{errors.get(), POLLOUT, 0};
    if (fstat(errors.get(), &file) == 0 && std::pair(file.st_dev, file.st_ino) == job.errors &&
        poll(&room, 1, 0) == 1) {
        dprintf(errors.get(), "linmimd: warning: %s\n", line.c_str());
    }
}

}  // namespace

void Deadlines::follow(const Record& record) {
    std::erase_if(jobs_, [&](const auto& entry) { return !record.jobs.contains(entry.first); });
    for (const auto& [id, job] : record.jobs) {
        if (job.terms.size > 0) {
            jobs_[id].first = job;
        }
    }
}

void Deadlines::look() {
    for (auto& [id, watched] : jobs_) {
        const auto job = JobTable().find(id);
        if (const auto warning =
                job ? watched.second.look(job->terms, job->busier().bytes) : std::nullopt) {
            const std::string line = printable(job->name) + ": " + *warning;
            syslog(LOG_WARNING, "%s", line.c_str());
            tell(watched.first, line);
        }
    }
}

}  // namespace linmimd::host
