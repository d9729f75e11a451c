// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/persist.h"

#include <algorithm>

#include "enable_unit.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/netns.h"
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

constexpr const char* kOwnUnit = "/etc/systemd/system/linmimd-enable@.service";
constexpr std::string_view kOwnUnitHead = "# Written by linmimd enable --persist.\n";

bool has_own_unit() {
    return fs::exists(kOwnUnit) && sys::read_file(kOwnUnit).starts_with(kOwnUnitHead);
}

// A binary that was only copied here has brought no unit.
void provide_unit(const std::string& unit) {
    if (!has_own_unit() && sys::run({"systemctl", "cat", unit}).status == 0) {
        return;
    }
    const std::string self = fs::read_symlink("/proc/self/exe");
    if (std::ranges::any_of(self, [](unsigned char c) { return c < ' '; }) ||
        self.find_first_of("\"'\\%$") != std::string::npos) {
        throw std::runtime_error("systemd cannot run " + quote(self) +
                                 "; copy it to /usr/local/bin");
    }
    std::string text(kOwnUnitHead);
    for (std::string line : split(kEnableUnit, '\n')) {
        if (line.starts_with("Exec")) {
            line.replace(line.find("linmimd"), std::size("linmimd") - 1, '"' + self + '"');
        }
        text += line + "\n";
    }
    sys::replace_file(kOwnUnit, text);
}

void withdraw_unit() {
    const auto keeps_a_device = [](const fs::directory_entry& entry) {
        return entry.path().filename().string().starts_with("enable-");
    };
    if (has_own_unit() &&
        std::ranges::none_of(fs::directory_iterator(options_file("").parent_path()),
                             keeps_a_device)) {
        fs::remove(kOwnUnit);
    }
}

}  // namespace

void require_persistence() {
    if (!fs::exists("/run/systemd/system")) {
        throw std::runtime_error(
            "--persist needs systemd; run linmimd enable from this system's own start-up script");
    }
    if (!sys::is_in_first_namespace()) {
        throw std::runtime_error(
            "--persist cannot keep a network namespace over a reboot; run linmimd "
            "enable from whatever makes it");
    }
}

std::string persist(const std::string& device, const std::vector<std::string>& options) {
    const auto may_be_secret = [](const std::string& word) { return word.starts_with("--store "); };
    std::string unit = unit_for(device);
    const bool is_new = !exists(options_file(device));
    create_directories(options_file(device).parent_path());
    sys::replace_file(options_file(device), "OPTIONS=" + join(options, " ") + "\n",
                      std::ranges::any_of(options, may_be_secret) ? 0600 : 0);
    try {
        provide_unit(unit);
        sys::run_checked({"systemctl", "enable", "--quiet", unit});
    } catch (...) {
        if (is_new) {
            remove(options_file(device));
            withdraw_unit();
        }
        throw;
    }
    return unit;
}

bool is_persistent(const std::string& device) {
    return device.find('/') == std::string::npos && sys::is_in_first_namespace() &&
           exists(options_file(device));
}

void unpersist(const std::string& device) {
    sys::run_checked({"systemctl", "disable", "--quiet", unit_for(device)});
    remove(options_file(device));
    withdraw_unit();
}

}  // namespace linmimd::host
