// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/devices.h"

#include <algorithm>

#include "marker/egress_hook.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

using marker::EgressHook;

// The handle of our filter, if we have also added the qdisc for it.
constexpr std::uint32_t kMadeClsact = 0x4c4d;

void for_each_hook(const std::function<void(const sys::Device&, const EgressHook&)>& work) {
    const sys::Snapshot snapshot;
    for (const sys::Device& device : sys::Device::all()) {
        try {
            work(device, EgressHook(device, EgressHook::Role::kSender));
        } catch (const std::runtime_error&) {
            continue;  // it has gone, or an ingress qdisc is in the way
        }
    }
}

}  // namespace

Coverage::Coverage() {
    if (sys::is_in_first_namespace()) {
        addressed_ = sys::addressed_devices();
    }
}

bool Coverage::includes(const sys::Device& device) const {
    return !addressed_ || std::ranges::count(*addressed_, device.index) > 0 ||
           !EgressHook(device, EgressHook::Role::kSender).lacks_place();
}

void cover_devices(const sys::BpfProgram& egress) {
    const std::uint32_t id = egress.id();
    const Coverage coverage;
    for_each_hook([&](const sys::Device& device, const EgressHook& hook) {
        if (const auto attached = hook.find(); !attached) {
            if (coverage.includes(device)) {
                hook.attach(egress, hook.needs_clsact() ? kMadeClsact : 0);
            }
        } else if (attached->program.id() != id) {
            hook.replace(*attached, egress);
        }
    });
}

void uncover_devices() {
    for_each_hook([](const sys::Device&, const EgressHook& hook) {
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

}  // namespace linmimd::host
