// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/pins.h"

#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "sys/error.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUsualMount = "/sys/fs/bpf";

// `ip netns exec` hides the mount, and a container has its own. Empty if there is none.
fs::path folder() {
    for (const fs::path mount : {std::string("/proc/1/root") + kUsualMount, {kUsualMount}}) {
        if (struct statfs info{};
            statfs(mount.c_str(), &info) == 0 && info.f_type == BPF_FS_MAGIC) {
            return mount / "linmimd";
        }
    }
    return {};
}

}  // namespace

void pin(const sys::BpfProgram& program, const char* name) {
    if (folder().empty()) {
        sys::check(mount("bpf", kUsualMount, "bpf", 0, "mode=700"), "cannot mount bpffs");
    }
    create_directory(folder());
    program.pin(folder() / name);
}

std::optional<sys::BpfProgram> pinned(const char* name) {
    return folder().empty() ? std::nullopt : sys::BpfProgram::pinned_at(folder() / name);
}

void unpin(const char* name) {
    if (const fs::path ours = folder(); !ours.empty()) {
        remove(ours / name);
        rmdir(ours.c_str());
    }
}

}  // namespace linmimd::host
