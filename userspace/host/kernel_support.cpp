// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/kernel_support.h"

#include <fmt/core.h>
#include <sys/utsname.h>
#include <unistd.h>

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

// Which sender cannot do without it.
constexpr unsigned kNeither = 0;
constexpr unsigned kModule = 1;
constexpr unsigned kBpf = 2;
constexpr unsigned kBoth = kModule | kBpf;

struct KernelOption {
    const char* name;
    unsigned vital_to;
    const char* needed_by;
};

// The module's are also in kernel/dkms.conf.
constexpr std::array<KernelOption, 15> kOptions{{
    {"CONFIG_MODULES", kModule, "the modules"},
    {"CONFIG_INET", kBoth, "TCP"},
    {"CONFIG_NETFILTER", kModule, "the module's socket option"},
    {"CONFIG_NET_SCHED", kBoth, "the marker"},
    {"CONFIG_INET_DIAG", kNeither, "flows, set and metrics"},
    {"CONFIG_BPF_SYSCALL", kBpf, "the BPF sender, run, policy and raem attach"},
    {"CONFIG_CGROUP_BPF", kBpf, "the BPF sender, run and policy"},
    {"CONFIG_BPF_JIT", kBpf, "the BPF sender"},
    {"CONFIG_DEBUG_INFO_BTF", kBpf, "the BPF sender"},
    {"CONFIG_BPF_EVENTS", kBpf, "the BPF sender"},
    {"CONFIG_NET_CLS_BPF", kNeither, "BPF on interfaces without tcx"},
    {"CONFIG_NET_SCH_INGRESS", kNeither, "BPF on interfaces without tcx"},
    {"CONFIG_IFB", kNeither, "caps on short connections"},
    {"CONFIG_NET_SCH_FQ", kNeither, "caps on short connections"},
    {"CONFIG_NET_ACT_MIRRED", kNeither, "caps on short connections"},
}};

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

std::string kernel_release() {
    utsname names{};
    uname(&names);
    return names.release;
}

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
    unsigned ruled_out = kNeither;
    std::vector<std::string> missing;
    for (const KernelOption& option : kOptions) {
        if (!is_set(option.name, 'y') && !is_set(option.name, 'm')) {
            ruled_out |= option.vital_to;
            missing.push_back(fmt::format("{} (for {})", option.name, option.needed_by));
        }
    }
    return {"kernel options",
            ruled_out == kBoth ? kFailure
            : missing.empty()  ? kOk
                               : kWarning,
            missing.empty() ? "all that linmimd needs" : "missing " + join(missing, ", "),
            kDebianKernel};
}

}  // namespace linmimd::host
