// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/sender.h"

#include <linmimd/sockopt.h>

#include "host/cgroup.h"
#include "host/sender/parameters.h"
#include "model/input_error.h"
#include "model/text.h"
#include "sys/process.h"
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

bool want_sender(Wanted& wanted, Sender kind, bool is_dry) {
    if (kind == Sender::kModule && running_sender() == Sender::kBpf) {
        throw std::runtime_error(
            "the BPF sender is loaded, and only one can have the name; run: linmimd sender unload");
    }
    const auto can_have_module = [&] {
        return is_dry ? running_sender() == Sender::kModule ||
                            (sys::find_program("modprobe") &&
                             sys::run({"modprobe", "--dry-run", "tcp_linmimd"}).status == 0)
                      : try_algorithm() != ENOENT;
    };
    if (kind != Sender::kBpf && running_sender() != Sender::kBpf && can_have_module()) {
        if (!is_dry) {
            require_sender();
        }
        return wanted.bpf = false;
    }
    if (kind == Sender::kModule) {
        throw std::runtime_error(
            "cannot load the tcp_linmimd module; install linmimd-dkms, or use --sender bpf");
    }
    require_whole_host();
    wanted.evicts_module = kind == Sender::kBpf;
    return wanted.bpf = true;
}

}  // namespace linmimd::host
