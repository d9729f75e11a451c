// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/devices.h"

#include "host/sender/objects.h"
#include "marker/egress_hook.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

using marker::EgressHook;

// The handle of our filter, if we have also added the qdisc for it.
constexpr std::uint32_t kMadeClsact = 0x4c4d;

void for_each_hook(const std::function<void(const EgressHook&)>& work) {
    for (const sys::Device& device : sys::Device::all()) {
        try {
            work(EgressHook(device, EgressHook::Role::kSender));
        } catch (const std::runtime_error&) {
            continue;  // it has gone, or an ingress qdisc is in the way
        }
    }
}

}  // namespace

void cover_devices(const sys::BpfProgram& egress) {
    const std::uint32_t id = egress.id();
    for_each_hook([&](const EgressHook& hook) {
        if (const auto attached = hook.find(); !attached) {
            hook.attach(egress, hook.needs_clsact() ? kMadeClsact : 0);
        } else if (attached->program.id() != id) {
            hook.replace(*attached, egress);
        }
    });
}

void uncover_devices() {
    for_each_hook([](const EgressHook& hook) {
        if (const auto attached = hook.find()) {
            hook.detach(*attached);
            if (attached->handle == kMadeClsact) {
                hook.remove_unused_clsact();
            }
        }
    });
}

bool is_covered(const sys::Device& device) {
    return EgressHook(device, EgressHook::Role::kSender).find().has_value();
}

void cover_all_devices(const BpfSender& sender) {
    sender_config config = sender.config();
    // Only devices hold the program, so it goes if it is taken off them all.
    auto egress = sys::BpfProgram::find_among({config.egress_id}, SENDER_EGRESS_NAME);
    if (!egress) {
        egress = load_egress(sender);
        config.egress_id = egress->id();
        sender.save(config);
    }
    sys::in_each_namespace([&] { cover_devices(*egress); });
}

}  // namespace linmimd::host
