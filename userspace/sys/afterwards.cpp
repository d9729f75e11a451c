// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/afterwards.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "sys/error.h"
#include "sys/fd.h"

namespace linmimd::sys {
namespace {

// Lets go of all that would show: a pipe held open, a busy mount, a share of the group's signals.
bool withdraw(const char* name, const Fd& watched, bool keep_stderr) {
    sigset_t all;
    sigfillset(&all);
    return sigprocmask(SIG_SETMASK, &all, nullptr) == 0 && setsid() >= 0 && chdir("/") == 0 &&
           dup2(watched.get(), 0) == 0 && close_range(1, keep_stderr ? 1 : 2, 0) == 0 &&
           close_range(3, ~0U, 0) == 0 && prctl(PR_SET_NAME, name) == 0;
}

// For the process that has withdrawn.
bool has_ended_within(int milliseconds) {
    pollfd watched{0, POLLIN, 0};
    return check(TEMP_FAILURE_RETRY(poll(&watched, 1, milliseconds)), "poll") > 0;
}

[[noreturn]] void do_and_exit(const std::function<void()>& work) {
    try {
        work();
    } catch (const std::exception& error) {
        syslog(LOG_WARNING, "%s", error.what());
    }
    _exit(0);
}

void start_apart(const char* process_name, bool keep_stderr, const std::function<void()>& work) {
    if (getpid() == 1) {
        return;
    }
    const Fd self = Fd::process(getpid());
    if (!self) {
        throw_errno("pidfd_open");
    }
    // A subreaper would adopt the orphan that we are about to make.
    int subreaper = 0;
    check(prctl(PR_GET_CHILD_SUBREAPER, &subreaper), "prctl");
    check(prctl(PR_SET_CHILD_SUBREAPER, 0), "prctl");

    // As fork(), but its end sends us no SIGCHLD, which could stay pending across an exec.
    const auto middle = static_cast<pid_t>(check(syscall(SYS_clone, 0, 0, 0, 0, 0), "clone"));
    if (middle == 0) {
        const pid_t orphan = withdraw(process_name, self, keep_stderr) ? fork() : -1;
        if (orphan == 0) {
            do_and_exit(work);
        }
        _exit(orphan < 0 ? errno : 0);
    }
    int status = 0;
    check(TEMP_FAILURE_RETRY(waitpid(middle, &status, __WALL)), "waitpid");
    check(prctl(PR_SET_CHILD_SUBREAPER, subreaper), "prctl");
    if (status != 0) {
        errno = WIFEXITED(status) ? WEXITSTATUS(status) : EINTR;
        throw_errno(std::string("cannot start ") + process_name);
    }
}

}  // namespace

void after_exit(const char* process_name, const std::function<void()>& work) {
    start_apart(process_name, false, [&] {
        has_ended_within(-1);
        work();
    });
}

void in_background(const char* process_name, const std::function<void()>& work) {
    start_apart(process_name, false, [&] { as_daemon(work); });
}

void as_daemon(const std::function<void()>& work) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    // So that no other file becomes standard output or error.
    const std::array streams{Fd::open("/dev/null", O_WRONLY), Fd::open("/dev/null", O_WRONLY)};
    work();
}

void meanwhile(const char* process_name, std::chrono::milliseconds interval,
               const std::function<bool()>& look) {
    start_apart(process_name, true, [&] {
        while (!has_ended_within(static_cast<int>(interval.count())) && look()) {
        }
    });
}

}  // namespace linmimd::sys
