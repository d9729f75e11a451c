// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/sender.h"

#include <fcntl.h>
#include <linmimd/sockopt.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>

#include "host/cgroup.h"
#include "host/enabled.h"
#include "host/host_policy.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/bpf_sender.h"
#include "host/sender/parameters.h"
#include "model/input_error.h"
#include "model/text.h"
#include "sys/netns.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

// Returns 0 or errno. For root, the kernel tries to load the module.
int try_algorithm() {
    return setsockopt(sys::open_socket(AF_INET, SOCK_STREAM).get(), IPPROTO_TCP, TCP_CONGESTION,
                      LINMIMD_CC_NAME, sizeof(LINMIMD_CC_NAME)) == 0
               ? 0
               : errno;
}

void remove_module() {
    if (syscall(SYS_delete_module, "tcp_linmimd", O_NONBLOCK) != 0) {
        throw std::runtime_error(
            errno == EWOULDBLOCK
                ? "the tcp_linmimd module is in use, and only one sender can have the name; run "
                  "linmimd disable and linmimd policy clear, and let its connections end"
                : "cannot unload tcp_linmimd: " + std::generic_category().message(errno));
    }
}

bool is_called_for() {
    bool is_enabled = false;
    sys::in_each_namespace([&] { is_enabled = is_enabled || Enabled::has_sender(); });
    return is_enabled || CgroupPolicy(cgroup_root()).is_applied() ||
           std::ranges::any_of(JobTable().list(), &Job::kept);
}

}  // namespace

std::string_view sender_name(Sender sender) {
    return sender == Sender::kNone ? "none" : sender == Sender::kModule ? "module" : "bpf";
}

Sender parse_sender(const std::string& text) {
    const std::string word = lower_case(text);
    if (word != "auto" && word != "module" && word != "bpf") {
        throw InputError(quote(text) + " is no sender; give auto, module or bpf");
    }
    return word == "auto" ? Sender::kNone : word == "module" ? Sender::kModule : Sender::kBpf;
}

Sender running_sender() {
    if (std::filesystem::exists(kModuleParameters)) {
        return Sender::kModule;
    }
    return std::filesystem::exists(kBpfParameters) ? Sender::kBpf : Sender::kNone;
}

void require_sender() {
    const int code = try_algorithm();
    if (code == EPERM) {
        throw std::runtime_error(
            "linmimd is not allowed; add it to net.ipv4.tcp_allowed_congestion_control");
    }
    if (code != 0) {
        throw std::runtime_error(
            "the sender is not loaded; run as root: linmimd enable DEVICE, or linmimd sender load");
    }
}

bool start_sender(Sender wanted) {
    if (wanted == Sender::kModule && running_sender() == Sender::kBpf) {
        throw std::runtime_error(
            "the BPF sender is loaded, and only one can have the name; run: linmimd sender unload");
    }
    if (wanted != Sender::kBpf && running_sender() != Sender::kBpf && try_algorithm() != ENOENT) {
        require_sender();
        return false;
    }
    if (wanted == Sender::kModule) {
        throw std::runtime_error(
            "cannot load the tcp_linmimd module; install linmimd-dkms, or use --sender bpf");
    }
    if (!load_bpf_sender([] {
            if (running_sender() == Sender::kModule) {
                remove_module();
            }
        })) {
        return false;
    }
    renew_policy();
    return true;
}

bool retire_sender() {
    if (running_sender() != Sender::kBpf) {
        return false;
    }
    const auto sender = BpfSender::find();
    return sender && sender->config().pinned == 0 && !is_called_for() && unload_bpf_sender();
}

}  // namespace linmimd::host
