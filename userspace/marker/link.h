// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "marker/marker.h"
#include "marker/shapers.h"
#include "model/raem_options.h"
#include "model/units.h"
#include "sys/device.h"

namespace linmimd::marker {

// The way by which packets leave a device.
struct Link : Qdiscs {
    static Link of(const sys::Device& device);

    // The least of its own shaper, one that all its traffic goes on to, or else the link speed.
    std::optional<Capacity> capacity;

    [[nodiscard]] bool has(std::string_view kind) const;
    // Such a root comes back when one that has taken its place is deleted.
    [[nodiscard]] bool has_default_fifo() const;
    // The kind of a qdisc that serves flows in turn; empty if there is none.
    [[nodiscard]] std::string per_flow_queue() const;
};

// Where a device's traffic queues. Each member of a bond is a link of its own, unless the bond has
// a rate, and what a bridge forwards never passes the bridge's own device.
std::vector<sys::Device> links_of(const std::vector<sys::Device>& all, const sys::Device& device,
                                  bool has_rate);

// Or an error that asks for --rate.
Capacity require_capacity(const sys::Device& device);
// The options that tell a marker of it. Without one, the marker is to charge nothing.
std::vector<RaemChange> options_for(const std::optional<Capacity>& capacity);

// What may keep packets from a marker that is behind something, and the cure.
std::string hidden_by(const Marker& marker);

// Why a marker cannot price its link, and the cure; empty if nothing is seen to be wrong.
std::string mismatch(const Marker& marker, const Link& link);
std::string unreadable_message(const std::string& device);

}  // namespace linmimd::marker
