// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/cgroup.h"

#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "model/text.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPrefix = "linmimd-run-";

std::string own_cgroup() {
    for (const std::string& line : split(sys::read_file("/proc/self/cgroup"), '\n')) {
        if (line.starts_with("0::/")) {
            return line.substr(4);
        }
    }
    return "";
}

// Moves the processes of a cgroup and of those below it to `home`, and removes it.
void dissolve(const fs::path& cgroup, const fs::path& home) {
    for (const auto& entry : fs::directory_iterator(cgroup)) {
        if (entry.is_directory()) {
            dissolve(entry.path(), home);
        }
    }
    // Processes fork and die meanwhile, so it can take more than one pass.
    for (int pass = 0; rmdir(cgroup.c_str()) != 0; ++pass) {
        if (errno != EBUSY || pass == 200) {
            sys::throw_errno("cannot remove " + cgroup.string());
        }
        for (const std::string& pid : split(sys::read_setting(cgroup / "cgroup.procs"), '\n')) {
            try {
                sys::write_setting(home / "cgroup.procs", pid);
            } catch (const std::system_error&) {
                continue;  // it has just ended
            }
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(pass));
    }
}

// SIGKILL gives an owner no chance to tidy up, so the next one does. Only an empty cgroup can go.
void remove_orphans(const fs::path& parent) {
    for (const auto& entry : fs::directory_iterator(parent)) {
        const std::string name = entry.path().filename();
        if (name.starts_with(kPrefix)) {
            const pid_t owner = std::atoi(&name[kPrefix.size()]);
            if (owner == getpid() || (kill(owner, 0) != 0 && errno == ESRCH)) {
                rmdir(entry.path().c_str());
            }
        }
    }
}

}  // namespace

fs::path cgroup_root() {
    // `ip netns exec` hides the mount, but process 1 still has it.
    for (const std::string process : {"/proc/self", "/proc/1"}) {
        for (const std::string& line : split(sys::read_file(process + "/mounts"), '\n')) {
            const std::vector<std::string> fields = split(line, ' ');
            if (fields.size() < 3 || fields[2] != "cgroup2") {
                continue;
            }
            const std::string path = (process == "/proc/1" ? "/proc/1/root" : "") + fields[1];
            if (struct statfs info{};
                statfs(path.c_str(), &info) == 0 && info.f_type == CGROUP2_SUPER_MAGIC) {
                return path;
            }
            if (errno == EACCES) {
                throw std::runtime_error("cannot reach the cgroups: not permitted; run it as root");
            }
        }
    }
    throw std::runtime_error(
        "cgroup2 is not mounted; run as root: mount -t cgroup2 none /sys/fs/cgroup");
}

TemporaryCgroup::TemporaryCgroup()
    : path_(cgroup_root() / own_cgroup() / fmt::format("{}{}", kPrefix, getpid())) {
    remove_orphans(path_.parent_path());
    if (mkdir(path_.c_str(), 0755) != 0) {
        if (errno == EACCES || errno == EPERM) {
            throw std::runtime_error("cannot make a cgroup: not permitted; run it as root");
        }
        sys::throw_errno("cannot make the cgroup " + path_.string());
    }
}

TemporaryCgroup::~TemporaryCgroup() {
    try {
        dissolve(path_, path_.parent_path());
    } catch (const std::exception& error) {
        std::fprintf(stderr, "linmimd: %s\n", error.what());
    }
}

}  // namespace linmimd::host
