// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/handover.h"

#include <sstream>

#include "host/sender/objects.h"
#include "host/sender/sender.h"
#include "sys/files.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

// From one sender to the next. Like the sockets that it names, it does not outlive a boot.
constexpr const char* kMovedListeners = "/run/linmimd/moved-listeners";

// A namespace, like a socket, keeps an algorithm that has been unregistered.
void replace_default(const std::string& successor) {
    if (sys::read_setting(kDefaultAlgorithm) != LINMIMD_CC_NAME) {
        return;
    }
    try {
        sys::write_setting(kDefaultAlgorithm, successor);
    } catch (const std::system_error&) {
        // Every kernel has it, and allows it in every namespace.
        sys::write_setting(kDefaultAlgorithm, "reno");
    }
}

}  // namespace

Handover::Handover(const BpfSender& sender, sender_purpose purpose)
    : mover_(load_handover(sender, purpose)), purpose_(purpose) {}

void Handover::run() const {
    const sys::BpfMap moved = mover_.map(SENDER_MOVED_MAP, 1);
    if (purpose_ == SENDER_ARRIVES && std::filesystem::exists(kMovedListeners)) {
        std::istringstream cookies(sys::read_file(kMovedListeners));
        for (std::uint32_t cookie = 0; cookies >> cookie;) {
            moved.set(cookie, __u8{1});
        }
    }
    const std::string usual = sys::read_setting(kDefaultAlgorithm);
    const std::string successor = purpose_ == SENDER_ARRIVES ? LINMIMD_CC_NAME
                                  : usual == LINMIMD_CC_NAME ? "cubic"
                                                             : usual;
    sys::in_each_namespace([&] {
        replace_default(successor);
        mover_.iterate();
    });

    std::string cookies;
    for (const std::uint32_t cookie : moved.keys()) {
        cookies += std::to_string(cookie) + "\n";
    }
    if (purpose_ == SENDER_LEAVES && !cookies.empty()) {
        sys::replace_file(kMovedListeners, cookies);
    } else {
        std::filesystem::remove(kMovedListeners);
    }
}

}  // namespace linmimd::host
