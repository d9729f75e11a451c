// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/cgroup.h"

#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <optional>
#include <thread>

#include "model/text.h"
#include "sys/afterwards.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPrefix = "linmimd-run-";

// An empty `option` asks for none.
std::optional<fs::path> find_mount(const std::string& type, long magic, const std::string& option) {
    // `ip netns exec` hides the mount, but process 1 still has it.
    for (const std::string process : {"/proc/self", "/proc/1"}) {
        for (const std::string& line : split(sys::read_file(process + "/mounts"), '\n')) {
            const std::vector<std::string> fields = split(line, ' ');
            if (fields.size() < 4 || fields[2] != type ||
                (!option.empty() && std::ranges::count(split(fields[3], ','), option) == 0)) {
                continue;
            }
            const std::string path = (process == "/proc/1" ? "/proc/1/root" : "") + fields[1];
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

// For when the process that tidies up was killed too. Only an empty cgroup can go.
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
    if (auto root = find_mount("cgroup2", CGROUP2_SUPER_MAGIC, "")) {
        return *root;
    }
    throw std::runtime_error(
        "cgroup2 is not mounted; run as root: mount -t cgroup2 none /sys/fs/cgroup");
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

std::optional<fs::path> lifelong_cgroup_of(pid_t pid) {
    if (!fs::exists(fmt::format("/proc/{}", pid))) {
        return std::nullopt;
    }
    const fs::path cgroup = cgroups_of(pid)[""];
    return cgroup.filename() == fmt::format("{}{}", kPrefix, pid)
               ? std::optional(cgroup_root() / cgroup.relative_path())
               : std::nullopt;
}

fs::path make_lifelong_cgroup(const std::function<void()>& last) {
    const fs::path home = cgroup_root() / fs::path(cgroups_of(kThisProcess)[""]).relative_path();
    fs::path cgroup = home / fmt::format("{}{}", kPrefix, getpid());
    remove_orphans(home);
    if (mkdir(cgroup.c_str(), 0755) != 0) {
        if (errno == EACCES || errno == EPERM) {
            throw std::runtime_error("cannot make a cgroup: not permitted; run it as root");
        }
        sys::throw_errno("cannot make the cgroup " + cgroup.string());
    }
    try {
        sys::after_exit("linmimd-tidy", [&] {
            last();
            dissolve(cgroup, home);
        });
    } catch (...) {
        rmdir(cgroup.c_str());
        throw;
    }
    return cgroup;
}

}  // namespace linmimd::host
