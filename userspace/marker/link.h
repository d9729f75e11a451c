// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "marker/marker.h"
#include "model/raem_options.h"
#include "model/units.h"
#include "sys/device.h"

namespace linmimd::marker {

// What a device can carry, and how that is known.
struct Capacity {
    Rate rate;
    std::string source;  // "tbf", "htb", "cake" or "link speed"
    double framing = 0;  // the share of it that Ethernet spends between full frames

    bool operator==(const Capacity&) const = default;
};

// The queues by which packets leave a device.
struct Link {
    static Link of(const sys::Device& device);

    // The shaper's rate, or else the link speed.
    std::optional<Capacity> capacity;
    std::vector<std::string> kinds;  // of its qdiscs, each once, the root first
    bool is_default = false;         // the kernel chose the root
    double backlog_bytes = 0;

    [[nodiscard]] bool has(std::string_view kind) const;
    // The kind of a qdisc that serves flows in turn; empty if there is none.
    [[nodiscard]] std::string per_flow_queue() const;
};

// Or an error that asks for --rate.
Capacity require_capacity(const sys::Device& device);
// The options that tell a marker of it.
std::vector<RaemChange> options_for(const Capacity& capacity);

// Why a marker cannot price its link, and the cure; empty if nothing is seen to be wrong.
std::string mismatch(const Marker& marker, const Link& link);

}  // namespace linmimd::marker
