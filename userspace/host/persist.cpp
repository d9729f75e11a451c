// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/persist.h"

#include "model/text.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

fs::path options_file(const std::string& device) {
    return "/etc/linmimd/enable-" + device + ".conf";
}

std::string unit_for(const std::string& device) {
    return std::string(trim(
        sys::run_checked({"systemd-escape", "--template=linmimd-enable@.service", "--", device})));
}

bool is_in_first_namespace() {
    std::error_code hidden;
    return equivalent(fs::path("/proc/1/ns/net"), "/proc/self/ns/net", hidden) || hidden;
}

}  // namespace

void require_persistence() {
    if (!fs::exists("/run/systemd/system")) {
        throw std::runtime_error(
            "--persist needs systemd; run linmimd enable from this system's own start-up script");
    }
    if (!is_in_first_namespace()) {
        throw std::runtime_error(
            "--persist cannot keep a network namespace over a reboot; run linmimd "
            "enable from whatever makes it");
    }
}

std::string persist(const std::string& device, const std::vector<std::string>& options) {
    std::string unit = unit_for(device);
    const bool is_new = !exists(options_file(device));
    create_directories(options_file(device).parent_path());
    sys::replace_file(options_file(device), "OPTIONS=" + join(options, " ") + "\n");
    try {
        sys::run_checked({"systemctl", "enable", "--quiet", unit});
    } catch (...) {
        if (is_new) {
            remove(options_file(device));
        }
        throw;
    }
    return unit;
}

bool unpersist(const std::string& device) {
    if (!is_in_first_namespace() || !exists(options_file(device))) {
        return false;
    }
    sys::run_checked({"systemctl", "disable", "--quiet", unit_for(device)});
    return remove(options_file(device));
}

}  // namespace linmimd::host
