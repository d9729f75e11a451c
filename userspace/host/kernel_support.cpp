// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/kernel_support.h"

#include <fmt/core.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "model/text.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::host {
namespace {

using enum Finding::Level;

constexpr std::pair kOldest{6, 1};
constexpr std::pair kNewest{7, 3};
constexpr const char* kDebianKernel = "apt-get install linux-image-amd64 linux-headers-amd64";

struct KernelOption {
    const char* name;
    Finding::Level if_missing;
    const char* needed_by;
};

// Those that are failures are also in kernel/dkms.conf.
constexpr std::array<KernelOption, 9> kOptions{{
    {"CONFIG_MODULES", kFailure, "the modules"},
    {"CONFIG_INET", kFailure, "the modules"},
    {"CONFIG_NETFILTER", kFailure, "the socket option"},
    {"CONFIG_NET_SCHED", kFailure, "the raem qdisc"},
    {"CONFIG_INET_DIAG", kWarning, "flows, set and metrics"},
    {"CONFIG_BPF_SYSCALL", kWarning, "run, policy and raem attach"},
    {"CONFIG_CGROUP_BPF", kWarning, "run and policy"},
    {"CONFIG_NET_CLS_BPF", kWarning, "raem attach without tcx"},
    {"CONFIG_NET_SCH_INGRESS", kWarning, "raem attach without tcx"},
}};

std::string kernel_release() {
    utsname names{};
    uname(&names);
    return names.release;
}

// Empty if it is in none of the usual places.
std::string kernel_config() {
    const std::string modules = "/lib/modules/" + kernel_release();
    for (const std::string& path :
         {"/boot/config-" + kernel_release(), modules + "/config", modules + "/build/.config"}) {
        if (access(path.c_str(), R_OK) == 0) {
            return sys::read_file(path);
        }
    }
    return sys::find_program("zcat") ? sys::run({"zcat", "/proc/config.gz"}).out : "";
}

}  // namespace

Finding check_kernel_version() {
    const std::string release = kernel_release();
    std::pair version{0, 0};
    char dot = 0;
    std::istringstream(release) >> version.first >> dot >> version.second;
    if (version >= kOldest && version <= kNewest) {
        return {"kernel", kOk, release};
    }
    const bool older = version < kOldest;
    return {"kernel", older ? kFailure : kWarning,
            fmt::format("{} is {} than the supported {}.{} to {}.{}", release,
                        older ? "older" : "newer", kOldest.first, kOldest.second, kNewest.first,
                        kNewest.second),
            kDebianKernel};
}

Finding check_kernel_options() {
    const std::string config = "\n" + kernel_config();
    if (config == "\n") {
        return {"kernel options", kWarning, "not checked, since the kernel's config is missing",
                "apt-get install linux-headers-$(uname -r)"};
    }
    const auto is_set = [&](const char* name, char value) {
        return config.find(fmt::format("\n{}={}", name, value)) != std::string::npos;
    };
    Finding::Level level = kOk;
    std::vector<std::string> missing;
    for (const KernelOption& option : kOptions) {
        if (!is_set(option.name, 'y') && !is_set(option.name, 'm')) {
            level = std::max(level, option.if_missing);
            missing.push_back(fmt::format("{} (for {})", option.name, option.needed_by));
        }
    }
    return {"kernel options", level,
            missing.empty() ? "all that linmimd needs" : "missing " + join(missing, ", "),
            kDebianKernel};
}

}  // namespace linmimd::host
