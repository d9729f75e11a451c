// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>

#include "probe/stream.h"

namespace linmimd::probe {

// One host's part in one test: it sends what its controller orders, for as long as it exists.
class Source {
public:
    // Orders come by `route` through `port`, unless the controller is here. Packets leave from the
    // address that they come to, where the receiver could answer to it.
    Source(sys::EventLoop& loop, const udp::Key& key, const udp::Route& route = {},
           Port* port = nullptr)
        : loop_(loop), key_(key), route_(route), port_(port) {}

    Status obey(const Order& order);

private:
    [[nodiscard]] Client::Call call_to(const Endpoint& to, std::size_t mtu) const;

    sys::EventLoop& loop_;
    udp::Key key_;
    udp::Route route_;
    Port* port_;
    std::map<sys::Address, Stream> streams_;
};

}  // namespace linmimd::probe
