// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/netns.h"

#include <fcntl.h>
#include <linux/nsfs.h>
#include <mntent.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <cstdlib>
#include <memory>

#include "sys/error.h"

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
    add("/proc/self/ns/net");
    // `ip netns exec` has mounts of its own, and may not be shown later ones.
    for (const std::string process : {"/proc/1", "/proc/self"}) {
        const std::unique_ptr<FILE, int (*)(FILE*)> mounts(
            setmntent((process + "/mounts").c_str(), "re"), endmntent);
        while (const mntent* mount = mounts ? getmntent(mounts.get()) : nullptr) {
            if (std::string_view(mount->mnt_type) == "nsfs") {
                add(process + "/root" + mount->mnt_dir);
            }
        }
    }
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        if (std::isdigit(entry.path().filename().c_str()[0]) != 0) {
            add(entry.path() / "ns/net");
        }
    }
    return found;
}

void in_each_namespace(const std::function<void()>& work) {
    for (const auto& [inode, path] : network_namespaces()) {
        const Fd netns(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
        // A mount may be of another kind of namespace.
        if (netns && ioctl(netns.get(), NS_GET_NSTYPE) == CLONE_NEWNET) {
            const InNamespace inside(netns);
            work();
        }
    }
}

}  // namespace linmimd::sys
