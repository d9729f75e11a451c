// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/daemon.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "sys/error.h"

namespace linmimd::sys {
namespace {

// Lets go of all that would show: a pipe held open, a busy mount, a share of the group's signals.
bool withdraw() {
    sigset_t none;
    sigemptyset(&none);
    umask(022);
    return setsid() >= 0 && signal(SIGTERM, SIG_DFL) != SIG_ERR &&
           signal(SIGCHLD, SIG_DFL) != SIG_ERR && sigprocmask(SIG_SETMASK, &none, nullptr) == 0 &&
           chdir("/") == 0 && close_range(0, ~0U, 0) == 0 && open("/dev/null", O_RDWR) == 0 &&
           dup(0) == 1 && dup(0) == 2;
}

// Returns errno, for the exit status of the process in between.
int fork_and_exec(const Argv& argv, const std::function<void()>& prepare) noexcept {
    std::vector<char*> words;
    for (const std::string& word : argv) {
        words.push_back(const_cast<char*>(word.c_str()));
    }
    words.push_back(nullptr);
    const int self = withdraw() ? open("/proc/self/exe", O_PATH | O_CLOEXEC) : -1;
    if (self < 0) {
        return errno;
    }
    prepare();
    const pid_t orphan = fork();
    if (orphan == 0) {
        fexecve(self, words.data(), environ);
    }
    return orphan > 0 ? 0 : errno;
}

}  // namespace

void start_daemon(const Argv& argv, const std::function<void()>& prepare) {
    if (getpid() == 1) {
        return;
    }
    // A subreaper would adopt the orphan that we are about to make.
    int subreaper = 0;
    check(prctl(PR_GET_CHILD_SUBREAPER, &subreaper), "prctl");
    check(prctl(PR_SET_CHILD_SUBREAPER, 0), "prctl");

    // As fork(), but its end sends us no SIGCHLD, which could stay pending across an exec.
    const auto middle = static_cast<pid_t>(check(syscall(SYS_clone, 0, 0, 0, 0, 0), "clone"));
    if (middle == 0) {
        _exit(fork_and_exec(argv, prepare));
    }
    int status = 0;
    check(TEMP_FAILURE_RETRY(waitpid(middle, &status, __WALL)), "waitpid");
    check(prctl(PR_SET_CHILD_SUBREAPER, subreaper), "prctl");
    if (status != 0) {
        errno = WIFEXITED(status) ? WEXITSTATUS(status) : EINTR;
        throw_errno("cannot start " + argv.at(0) + " " + argv.at(1));
    }
}

}  // namespace linmimd::sys
