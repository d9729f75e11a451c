// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>

#include "probe/stream.h"

namespace linmimd::probe {

// One host's part in one test: it sends what its controller orders, for as long as it exists.
class Source {
public:
    // Packets leave from `address`, where the receiver could answer to it.
    Source(sys::EventLoop& loop, const udp::Key& key, const sys::Address& address = {})
        : loop_(loop), key_(key), address_(address) {}

    Status obey(const Order& order);

private:
    sys::EventLoop& loop_;
    udp::Key key_;
    sys::Address address_;
    std::map<sys::Address, Stream> streams_;
};

}  // namespace linmimd::probe
