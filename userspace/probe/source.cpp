// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/source.h"

#include "sys/device.h"

namespace linmimd::probe {

Client::Call Source::call_to(const Endpoint& to, std::size_t mtu) const {
    if (to.is_controller()) {
        return {route_, port_, mtu};
    }
    sys::Address address = to.resolved();
    if (address.needs_zone() && port_ != nullptr && to.zone >> 31U != 0) {
        // Our interface of that name, or else the one that the order came by.
        address = address.with_zone(route_.local.zone());
        for (const sys::Device& device : sys::Device::all()) {
            address = Endpoint::zone_named(device.name) == to.zone ? address.with_zone(device.index)
                                                                   : address;
        }
    }
    const sys::Address& own = route_.local;
    const bool usable =
        own.family() == address.family() && !own.is_loopback() && own.zone() == address.zone();
    return {{address, usable ? own : sys::Address()}, nullptr, mtu};
}

Status Source::obey(const Order& order) {
    Status status;
    if (order.mode == Mode::kStop) {
        streams_.clear();
        return status;
    }
    for (const Order::Line& line : order.lines) {
        auto entry = streams_.find(line.to.resolved());
        if (entry == streams_.end()) {
            entry =
                streams_.try_emplace(line.to.resolved(), loop_, key_, call_to(line.to, order.mtu))
                    .first;
        }
        Stream& stream = entry->second;
        Status::Line& answer = status.lines.emplace_back(stream.obey(line, order.mode));
        // One send buffer is as fair as any queue. Several, before one link, are not.
        if (streams_.size() == 1) {
            answer.blocked = 0;
        }
    }
    return status;
}

}  // namespace linmimd::probe
