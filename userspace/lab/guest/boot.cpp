// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/boot.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <termios.h>
#include <unistd.h>

#include <cstdlib>

#include "sys/error.h"
#include "sys/fd.h"
#include "sys/process.h"

namespace linmimd::lab {

namespace fs = std::filesystem;

void boot() {
    setenv("PATH", "/usr/local/bin:/usr/bin:/usr/sbin:/busybox", 1);
    setenv("TC_LIB_DIR", "/usr/local/lib/tc", 1);
    for (const auto& [type, folder] :
         {std::pair{"devtmpfs", "/dev"}, {"proc", "/proc"}, {"sysfs", "/sys"}}) {
        fs::create_directory(folder);
        sys::check(mount(type, folder, type, 0, nullptr), std::string("cannot mount ") + folder);
    }
    // The demo's kernel has none.
    if (fs::exists("/sys/fs/cgroup")) {
        sys::check(mount("cgroup", "/sys/fs/cgroup", "cgroup2", 0, nullptr),
                   "cannot mount cgroup2");
    }
    fs::create_directory("/run");
    fs::create_directory("/var");
    fs::create_symlink("/run", "/var/run");
    sys::run_checked({"modprobe", "sch_raem"});
}

void use_job_ports() {
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
        const sys::Fd port = sys::Fd::open(fmt::format("/dev/ttyS{}", stream), O_WRONLY | O_NOCTTY);
        termios mode{};
        sys::check(tcgetattr(port.get(), &mode), "tcgetattr");
        cfmakeraw(&mode);
        cfsetspeed(&mode, B115200);
        sys::check(tcsetattr(port.get(), TCSANOW, &mode), "tcsetattr");
        sys::check(dup2(port.get(), stream), "dup2");
    }
}

void power_off(int status) {
    std::fflush(stdout);
    // The kernel opened the console as all three streams.
    dprintf(STDIN_FILENO, "linmimd-guest: exit %d\n", status);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO, STDIN_FILENO}) {
        tcdrain(stream);
    }
    reboot(RB_POWER_OFF);
    std::abort();
}

}  // namespace linmimd::lab
