// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <optional>

#include "marker/marker.h"
#include "sys/bpf.h"
#include "sys/device.h"

namespace linmimd::marker {

// Our classifier's place on a device's way out, among whatever else is there.
class EgressHook {
public:
    struct Attached {
        sys::BpfProgram program;
        Kind kind;
        std::uint32_t priority = 0;  // of a clsact filter
        std::uint32_t handle = 0;
        std::string behind{};  // the first of whatever runs before it
    };

    explicit EgressHook(sys::Device device) : device_(std::move(device)) {}

    [[nodiscard]] std::optional<Attached> find() const;

    // Whether attach() would have to add a clsact qdisc.
    [[nodiscard]] bool needs_clsact() const;
    // Goes ahead of other filters where it can, since any of them may end the chain.
    void attach(const sys::BpfProgram& program) const;
    // In one step, and in the same place among the others.
    void replace(const Attached& attached, const sys::BpfProgram& program) const;
    void detach(const Attached& attached) const;
    // Does nothing while any filter is on it.
    void remove_unused_clsact() const;

private:
    void attach_filter(const sys::BpfProgram& program) const;

    sys::Device device_;
};

}  // namespace linmimd::marker
