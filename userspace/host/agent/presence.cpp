// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/presence.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "host/cgroup.h"
#include "model/notices.h"
#include "sys/daemon.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

constexpr const char* kPosts = "/run/linmimd/agent.lock";

struct flock bytes(off_t first, off_t count) {
    return {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = count, .l_pid = 0};
}

// Only root can open the file, so nobody else can hold a post.
bool is_held(struct flock posts) {
    const sys::Fd file(open(kPosts, O_RDONLY | O_CLOEXEC));
    return file && fcntl(file.get(), F_OFD_GETLK, &posts) == 0 && posts.l_type != F_UNLCK;
}

bool has_systemd() {
    return fs::exists("/run/systemd/system") && sys::find_program("systemctl");
}

// A binary that was only copied here has brought no unit.
bool start_service() {
    return sys::run({"systemctl", "start", "--no-block", "linmimd.service"}).status == 0 ||
           sys::run({"systemd-run", "--quiet", "--no-block", "--collect",
                     "--unit=linmimd-agent-" + std::to_string(getpid()),
                     "--description=Keeps this host as linmimd was told to",
                     "--property=DefaultDependencies=no", "--property=Restart=on-failure",
                     fs::read_symlink("/proc/self/exe"), "agent", "--until-idle"})
                   .status == 0;
}

// Or it would end with its starter's cgroup, keep its namespaces alive, and miss the host's mounts.
void join_first_process() {
    try {
        sys::write_setting(cgroup_root() / "cgroup.procs", "0");
    } catch (const std::runtime_error&) {
        errno = 0;  // there is no cgroup2, or it is not ours to change
    }
    std::ignore = setns(open("/proc/1/ns/net", O_RDONLY | O_CLOEXEC), 0);
    if (shares_run_folder()) {
        std::ignore = setns(open("/proc/1/ns/mnt", O_RDONLY | O_CLOEXEC), 0);
    }
}

}  // namespace

std::uint32_t own_build() {
    struct stat self {};
    sys::check(stat("/proc/self/exe", &self), "cannot find this program");
    return (self.st_ino * 0x9e3779b1U + self.st_mtime + self.st_size) % INT32_MAX + 1;
}

void sign(Record& record) {
    record.build = own_build();
    record.program = fs::read_symlink("/proc/self/exe");
}

Post::Post(bool stays) : file_(sys::Fd::open(kPosts, O_RDWR | O_CREAT, 0600)) {
    if (const struct flock post = bytes(stays ? 0 : own_build(), 1);
        fcntl(file_.get(), F_OFD_SETLK, &post) != 0) {
        file_ = sys::Fd();
    }
}

bool Post::has_staying_agent() {
    return is_held(bytes(0, 1));
}

bool Post::has_any_agent() {
    return is_held(bytes(0, 0));
}

bool is_agent_up(const Status& status) {
    constexpr double kLongestRestSeconds = 300;
    return geteuid() == 0 ? Post::has_any_agent()
                          : seconds_since_1970() - status.time < kLongestRestSeconds;
}

void start_agent() {
    if (Post::has_staying_agent() || is_held(bytes(own_build(), 1)) ||
        (has_systemd() && start_service())) {
        return;
    }
    sys::start_daemon({"linmimd", "agent", "--until-idle"}, join_first_process);
}

void revive_agent() {
    if (geteuid() != 0 || !fs::exists(kRecordFile) || Post::has_any_agent() || has_systemd()) {
        return;
    }
    try {
        start_agent();
    } catch (const std::exception& error) {
        return warn(error.what());
    }
    for (int waited = 0; waited < 200 && !Post::has_any_agent(); ++waited) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
}

}  // namespace linmimd::host
