// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/cgroup.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <optional>
#include <thread>

#include "model/text.h"
#include "sys/error.h"
#include "sys/fd.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

// An empty `option` asks for none.
std::optional<fs::path> find_mount(const std::string& type, long magic, const std::string& option) {
    // `ip netns exec` hides the mount, but process 1 still has it.
    for (const sys::Mount& mount : sys::mounts_of_type(type)) {
        if (option.empty() || std::ranges::count(split(mount.options, ','), option) > 0) {
            const std::string& path = mount.path;
            struct statfs info {};
            if (statfs(path.c_str(), &info) != 0 && errno == EACCES) {
                throw std::runtime_error("cannot reach the cgroups: not permitted; run it as root");
            }
            if (info.f_type == magic) {
                return path;
            }
        }
    }
    return std::nullopt;
}

void move_members(const fs::path& cgroup, const fs::path& home) {
    std::string members;
    try {
        members = sys::read_setting(cgroup / "cgroup.procs");
    } catch (const std::system_error&) {
        return;  // it was nested, and its own owner has just removed it
    }
    for (const std::string& pid : split(members, '\n')) {
        try {
            sys::write_setting(home / "cgroup.procs", pid);
        } catch (const std::system_error&) {
            continue;  // it has just ended
        }
    }
}

// Moves the processes of a cgroup and of those below it to `home`, and removes it.
void dissolve(const fs::path& cgroup, const fs::path& home) {
    // Processes fork and die meanwhile, so it can take more than one pass.
    for (int pass = 0; rmdir(cgroup.c_str()) != 0 && errno != ENOENT; ++pass) {
        if (errno != EBUSY || pass == 200) {
            sys::throw_errno("cannot remove " + cgroup.string());
        }
        std::error_code gone;
        for (fs::directory_iterator entry(cgroup, gone), end; entry != end; entry.increment(gone)) {
            if (entry->is_directory(gone)) {
                dissolve(entry->path(), home);
            }
        }
        move_members(cgroup, home);
        std::this_thread::sleep_for(std::chrono::milliseconds(pass));
    }
}

}  // namespace

fs::path cgroup_root() {
    if (auto root = find_mount("cgroup2", CGROUP2_SUPER_MAGIC, "")) {
        return *root;
    }
    throw std::runtime_error(
        "cgroup2 is not mounted; run as root: mkdir /run/cgroup2 && mount -t cgroup2 none "
        "/run/cgroup2");
}

fs::path controller_root(const std::string& controller) {
    if (auto root = find_mount("cgroup", CGROUP_SUPER_MAGIC, controller)) {
        return *root;
    }
    throw std::runtime_error(fmt::format(
        "the {} cgroups are in use, but not mounted here; run it where they are", controller));
}

std::map<std::string, std::string> cgroups_of(pid_t pid) {
    std::map<std::string, std::string> cgroups;
    const std::string process = pid == kThisProcess ? "self" : std::to_string(pid);
    // "NUMBER:CONTROLLER,...:PATH"
    for (const std::string& line : split(sys::read_setting("/proc/" + process + "/cgroup"), '\n')) {
        const std::size_t names = line.find(':') + 1;
        const std::size_t path = line.find(':', names) + 1;
        for (const std::string& controller : split(line.substr(names, path - 1 - names), ',')) {
            cgroups[controller] = line.substr(path);
        }
    }
    return cgroups;
}

fs::path cgroup_path(const std::string& cgroup) {
    return cgroup_root() / fs::path(cgroup).relative_path();
}

sys::Fd events_if_populated(const std::string& cgroup) {
    sys::Fd events(open((cgroup_path(cgroup) / "cgroup.events").c_str(), O_RDONLY | O_CLOEXEC));
    if (events && events.read_some().starts_with("populated 1")) {
        return events;
    }
    return {};
}

std::uint64_t cgroup_id(const std::string& cgroup) {
    struct stat folder {};
    return stat(cgroup_path(cgroup).c_str(), &folder) == 0 ? folder.st_ino : 0;
}

bool is_populated(const std::string& cgroup) {
    return static_cast<bool>(events_if_populated(cgroup));
}

void enter_new_cgroup(const std::string& cgroup) {
    const fs::path path = cgroup_path(cgroup);
    sys::check(mkdir(path.c_str(), 0755), "cannot make the cgroup " + path.string());
    sys::write_setting(path / "cgroup.procs", "0");
}

void dissolve_cgroup(const std::string& cgroup) {
    dissolve(cgroup_path(cgroup), cgroup_path(cgroup).parent_path());
}

bool shares_run_folder() {
    std::error_code hidden;
    return fs::equivalent("/run/linmimd", "/proc/1/root/run/linmimd", hidden);
}

bool sees_whole_host() {
    // The kernel's first namespace of processes has a fixed inode, and only its root cgroup no
    // type.
    constexpr ino_t kFirstPidNamespace = 0xeffffffc;
    struct stat processes {};
    const auto root = find_mount("cgroup2", CGROUP2_SUPER_MAGIC, "");
    return (stat("/proc/self/ns/pid", &processes) != 0 || processes.st_ino == kFirstPidNamespace) &&
           root && !exists(*root / "cgroup.type") && shares_run_folder();
}

void require_whole_host() {
    if (cgroup_root(); !sees_whole_host()) {
        throw std::runtime_error(
            "this would change the whole host, of which a container sees only part; run it on the "
            "host, or give the container --privileged --pid=host --cgroupns=host "
            "--volume /run/linmimd:/run/linmimd");
    }
}

}  // namespace linmimd::host
