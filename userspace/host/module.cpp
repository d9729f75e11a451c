// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/module.h"

#include <linmimd/sockopt.h>

#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::host {

std::map<std::string, std::string> module_parameters() {
    return sys::read_settings("/sys/module/tcp_linmimd/parameters");
}

void require_module() {
    try {
        sys::set_congestion_control(sys::open_socket(AF_INET, SOCK_STREAM), LINMIMD_CC_NAME);
    } catch (const std::system_error& error) {
        if (error.code().value() == EPERM) {
            throw std::runtime_error(
                "linmimd is not allowed; add it to net.ipv4.tcp_allowed_congestion_control");
        }
        throw std::runtime_error(
            "the tcp_linmimd module is not loaded; install linmimd-dkms and run as root: modprobe "
            "tcp_linmimd");
    }
}

}  // namespace linmimd::host
