// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <optional>

#include "marker/marker.h"
#include "sys/bpf.h"
#include "sys/device.h"

namespace linmimd::marker {

// The place of one of our programs on a device's way out, among whatever else is there. The
// sender's comes before the marker's, since it sets the field that the marker reads.
class EgressHook {
public:
    enum class Role { kMarker, kSender };

    struct Attached {
        sys::BpfProgram program;
        Kind kind;
        std::uint32_t priority = 0;  // of a clsact filter
        std::uint32_t handle = 0;
        std::string behind{};  // the first of others' that runs before it
    };

    explicit EgressHook(sys::Device device, Role role = Role::kMarker)
        : device_(std::move(device)), role_(role) {}

    [[nodiscard]] std::optional<Attached> find() const;

    // The kernel has no tcx, and the device no clsact qdisc.
    [[nodiscard]] bool lacks_place() const;
    // Whether attach() would have to add a clsact qdisc.
    [[nodiscard]] bool needs_clsact() const;
    // Goes ahead of others' filters where it can, since any of them may end the chain. A handle of
    // 0 leaves the choice to the kernel.
    void attach(const sys::BpfProgram& program, std::uint32_t handle = 0) const;
    // In one step, and in the same place among the others.
    void replace(const Attached& attached, const sys::BpfProgram& program) const;
    void detach(const Attached& attached) const;
    // Does nothing while any filter is on it.
    void remove_unused_clsact() const;

private:
    // The sender's, if we are the marker's.
    [[nodiscard]] std::optional<Attached> leader() const;
    void attach_tcx(const sys::BpfProgram& program) const;
    void attach_filter(const sys::BpfProgram& program, std::uint32_t handle) const;

    sys::Device device_;
    Role role_;
};

}  // namespace linmimd::marker
