// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/enabled.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "model/json.h"
#include "sys/device.h"
#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::host {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Enabled::Device, name, has_marker, is_qdisc,
                                                follower, group)

namespace {

constexpr const char* kFolder = "/run/linmimd";

// Unlike its inode number, a namespace's cookie is never used again.
std::filesystem::path file_of_namespace() {
    const auto cookie = sys::get_option<std::uint64_t>(
        sys::open_socket(AF_INET, SOCK_DGRAM), SOL_SOCKET, SO_NETNS_COOKIE, "SO_NETNS_COOKIE");
    return std::filesystem::path(kFolder) / ("enabled-" + std::to_string(cookie) + ".json");
}

}  // namespace

bool Enabled::has_sender() {
    const std::filesystem::path file = file_of_namespace();
    return exists(file) && Json::parse(sys::read_file(file)).value("uses_sender", false);
}

Enabled::Enabled() {
    if (geteuid() != 0) {
        throw std::runtime_error("cannot change interfaces: not permitted; run it as root");
    }
    const std::filesystem::path folder = kFolder;
    create_directories(folder);
    lock_ = sys::Fd::open(folder / "enabled.lock", O_RDONLY | O_CREAT, 0600);
    sys::check(flock(lock_.get(), LOCK_EX), "flock");
    file_ = file_of_namespace();
    if (exists(file_)) {
        const Json stored = Json::parse(sys::read_file(file_));
        stored.at("devices").get_to(devices);
        stored.at("algorithm_before").get_to(algorithm_before);
        gone = stored.value("gone", gone);
        uses_sender = stored.value("uses_sender", false);
        std::erase_if(devices, [&](const auto& entry) {
            const bool has_gone = sys::device_name(entry.first).empty();
            if (has_gone && entry.second.group == 0) {
                gone.insert(entry);
            }
            return has_gone;
        });
    }
}

void Enabled::save() const {
    if (devices.empty() && gone.empty() && algorithm_before.empty()) {
        remove(file_);
    } else {
        sys::replace_file(file_, json_document({{"devices", devices},
                                                {"gone", gone},
                                                {"uses_sender", uses_sender},
                                                {"algorithm_before", algorithm_before}}));
    }
}

}  // namespace linmimd::host
