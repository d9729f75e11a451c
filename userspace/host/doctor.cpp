// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/doctor.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "host/agent/change.h"
#include "host/agent/presence.h"
#include "host/agent/team_status.h"
#include "host/cgroup.h"
#include "host/kernel_support.h"
#include "host/path_checks.h"
#include "host/policy.h"
#include "host/sender/bpf_sender.h"
#include "host/sender/parameters.h"
#include "host/sender/sender.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;
using enum Finding::Level;

// Empty if this kernel has no such setting.
std::string setting(const fs::path& path) {
    return access(path.c_str(), R_OK) == 0 ? sys::read_setting(path) : "";
}

// Nothing if the module is not installed.
std::optional<std::string> module_field(const std::string& module, const std::string& field) {
    if (!sys::find_program("modinfo")) {
        return std::nullopt;
    }
    const sys::Finished finished = sys::run({"modinfo", "-F", field, module});
    return finished.status == 0 ? std::optional(std::string(trim(finished.out))) : std::nullopt;
}

Finding check_sender() {
    if (running_sender() == Sender::kNone) {
        return {"sender", kFailure, "not loaded", "linmimd enable DEVICE, or linmimd sender load"};
    }
    if (running_sender() == Sender::kModule) {
        return {"sender", kOk, "the module"};
    }
    try {
        if (geteuid() == 0 && !BpfSender::hooks_setsockopt()) {
            return {"sender", kOk, "BPF; programs state their own terms with linmimd_set()"};
        }
    } catch (const std::exception& error) {
        return {"sender", kWarning, error.what()};
    }
    return {"sender", kOk, "BPF"};
}

// What the agent has failed at, and what it has yet to do.
std::vector<Finding> check_agent() {
    if (!fs::exists(kRecordFile)) {
        return {{"agent", kOk, "nothing is wanted of it"}};
    }
    std::vector<Finding> findings;
    const Status status = Status::load();
    std::map<std::string, std::string> faults = status.faults;
    if (!is_agent_up(status)) {
        findings.push_back({"agent", kWarning,
                            "it is not running, so terms hold as they are, and follow no change",
                            "systemctl start linmimd, or else: linmimd agent"});
    }
    if (geteuid() == 0) {
        Change change({.is_dry = true});
        Pass pass(change.record, {.is_dry = true});
        pass.run();
        for (const std::string& step : pass.steps) {
            findings.push_back({"agent", kWarning, "this is not yet so: " + step});
        }
        faults = pass.steps.empty() ? pass.status.faults : faults;
    }
    for (const auto& [subject, text] : faults) {
        findings.push_back({"agent", kWarning, text});
    }
    for (const std::string& trouble : TeamStatus::load().troubles()) {
        findings.push_back({"store", kWarning, trouble});
    }
    return findings.empty()
               ? std::vector<Finding>{{"agent", kOk, "the host is as it was told to be"}}
               : findings;
}

// BPF does the work of either.
Finding check_module(const std::string& name) {
    return {name, kOk,
            exists("/sys/module" / fs::path(name)) ? "loaded"
            : module_field(name, "filename")       ? "installed, not loaded"
                                                   : "not installed, and not needed"};
}

Finding check_signing() {
    const std::string lockdown = setting("/sys/kernel/security/lockdown");
    if (setting("/sys/module/module/parameters/sig_enforce") != "Y" &&
        (lockdown.empty() || lockdown.starts_with("[none]"))) {
        return {"module signing", kOk, "not enforced"};
    }
    if (running_sender() == Sender::kModule) {
        return {"module signing", kOk, "enforced, and the module was accepted"};
    }
    if (running_sender() == Sender::kBpf || !module_field("tcp_linmimd", "filename")) {
        return {"module signing", kOk, "enforced, which does not hinder BPF"};
    }
    return {"module signing", kWarning,
            "enforced, so for the module, the key with which DKMS signs must be enrolled",
            "mokutil --import /var/lib/dkms/mok.pub && reboot"};
}

Finding check_ecn() {
    if (setting("/proc/sys/net/ipv4/tcp_ecn") == "1") {
        return {"ECN", kOk, "asked for on every connection"};
    }
    if (setting("/proc/sys/net/ipv4/tcp_ecn") == "0") {
        return {"ECN", kWarning,
                "as a receiver with another algorithm this host declines it, so markers must drop",
                "sysctl net.ipv4.tcp_ecn=1"};
    }
    return {"ECN", kWarning,
            "linmimd asks for it, but RAEM will drop the packets of other algorithms",
            "sysctl net.ipv4.tcp_ecn=1"};
}

Finding check_bpf() {
    if (geteuid() != 0) {
        return {"BPF", kWarning, "only root can check it", "sudo linmimd doctor"};
    }
    try {
        const CgroupPolicy policy(cgroup_root());
        load_rules({Rule()});
        (void)policy.rules();
    } catch (const UnreadablePolicy& error) {
        return {"BPF", kWarning, error.what()};
    } catch (const std::exception& error) {
        return {"BPF", kFailure, std::string("run and policy cannot work: ") + error.what()};
    }
    if (!fs::exists("/sys/kernel/btf/vmlinux")) {
        return {"BPF", kWarning,
                "without BTF, a policy cannot match cgroups, units or users, or switch open "
                "connections",
                "apt-get install linux-image-amd64"};
    }
    return {"BPF", kOk, "cgroup programs load"};
}

Finding check_plugin() {
    if (!fs::exists("/sys/module/sch_raem") && !module_field("sch_raem", "filename")) {
        return {"tc plugin", kOk, "not needed without sch_raem"};
    }
    if (!sys::find_program("tc")) {
        return {"tc plugin", kWarning, "tc is missing", "apt-get install iproute2"};
    }
    // Asking for help changes nothing, and only the plugin can answer it.
    if (sys::run({"tc", "qdisc", "add", "raem", "help"}).err.find("raem rate") !=
        std::string::npos) {
        return {"tc plugin", kOk, "tc knows raem"};
    }
    const fs::path built = sys::install_prefix() / "lib/tc";
    return {"tc plugin", kWarning, "tc cannot find q_raem.so",
            exists(built / "q_raem.so") ? "export TC_LIB_DIR=" + sys::shell_quote(built.string())
                                        : "apt-get install --reinstall linmimd"};
}

Finding check_buffer(const std::string& name, Rate rate, Seconds round_trip) {
    // A full queue doubles the round trip, and a lost packet holds up those behind it for two more.
    const auto needed =
        static_cast<long>(std::min(4 * rate.bytes_per_second() * round_trip.count(), 2e9));
    long least = 0;
    long initial = 0;
    long most = 0;
    std::istringstream(setting("/proc/sys/net/ipv4/" + name)) >> least >> initial >> most;
    const std::string flow =
        fmt::format("a flow of {} over {}", format_rate(rate), format_time(round_trip));
    if (most >= needed) {
        return {name, kOk, "enough for " + flow};
    }
    return {name, kWarning, fmt::format("{} bytes would hold back {}", most, flow),
            fmt::format("sysctl net.ipv4.{}='{} {} {}'", name, least, initial, needed)};
}

Finding check_cap() {
    auto parameters = sender_parameters();
    const std::string cap = parameters["max_unprivileged_val_ppm"];
    if (!cap.empty() && std::stol(cap) < std::stol(parameters["default_val_ppm"])) {
        return {"value cap", kWarning, "a program that asks for nothing gets more than the cap",
                "linmimd sender set default_val_ppm=" + cap};
    }
    return {"value cap", kOk, "not under the default value"};
}

}  // namespace

std::vector<Finding> examine_host(Rate rate, Seconds round_trip) {
    std::vector<Finding> findings{check_kernel_version(),
                                  check_kernel_options(),
                                  check_sender(),
                                  check_module("tcp_linmimd"),
                                  check_module("sch_raem"),
                                  check_signing(),
                                  {"default algorithm", kOk, setting(kDefaultAlgorithm)},
                                  check_ecn(),
                                  check_bpf(),
                                  check_plugin(),
                                  check_buffer("tcp_wmem", rate, round_trip),
                                  check_buffer("tcp_rmem", rate, round_trip),
                                  check_cap()};
    std::ranges::move(check_agent(), std::back_inserter(findings));
    std::ranges::move(check_interfaces(), std::back_inserter(findings));
    if (!sender_parameters().empty()) {
        std::ranges::move(check_flows(), std::back_inserter(findings));
    }
    for (Finding& finding : findings) {
        if (finding.level == kOk) {
            finding.remedy.clear();
        }
    }
    return findings;
}

}  // namespace linmimd::host
