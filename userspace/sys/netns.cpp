// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/netns.h"

#include <fcntl.h>
#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <cstdlib>

#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::sys {

InNamespace::InNamespace(const std::string& name)
    : InNamespace(Fd::open("/run/netns/" + name, O_RDONLY)) {}

InNamespace::InNamespace(const Fd& netns) : home_(Fd::open("/proc/thread-self/ns/net", O_RDONLY)) {
    check(setns(netns.get(), CLONE_NEWNET), "setns");
}

InNamespace::~InNamespace() {
    // Carrying on in the wrong namespace would configure the wrong machine.
    if (setns(home_.get(), CLONE_NEWNET) != 0) {
        std::abort();
    }
}

std::map<ino_t, std::string> network_namespaces() {
    std::map<ino_t, std::string> found;
    const auto add = [&](const std::string& path) {
        if (struct stat info{}; stat(path.c_str(), &info) == 0) {
            found.emplace(info.st_ino, path);
        }
    };
    add("/proc/1/ns/net");
    // `ip netns exec` has mounts of its own, and may not be shown later ones.
    for (const Mount& mount : mounts_of_type("nsfs")) {
        add(mount.path);
    }
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        if (std::isdigit(entry.path().filename().c_str()[0]) != 0) {
            add(entry.path() / "ns/net");
        }
    }
    add("/proc/thread-self/ns/net");
    return found;
}

void in_namespace_at(const std::string& path, const std::function<void()>& work) {
    const Fd netns(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    // A mount may be of another kind of namespace.
    if (netns && ioctl(netns.get(), NS_GET_NSTYPE) == CLONE_NEWNET) {
        const InNamespace inside(netns);
        work();
    }
}

void in_each_namespace(const std::function<void()>& work) {
    for (const auto& [inode, path] : network_namespaces()) {
        in_namespace_at(path, work);
    }
}

bool is_in_first_namespace() {
    std::error_code hidden;
    return std::filesystem::equivalent("/proc/1/ns/net", "/proc/thread-self/ns/net", hidden) ||
           hidden;
}

}  // namespace linmimd::sys
