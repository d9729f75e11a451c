// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/source.h"

namespace linmimd::probe {

Status Source::obey(const Order& order) {
    Status status;
    if (order.mode == Mode::kStop) {
        streams_.clear();
        return status;
    }
    for (const Order::Line& line : order.lines) {
        const sys::Address to = line.to.resolved();
        const bool usable = address_.family() == to.family() && !address_.is_loopback();
        Stream& stream =
            streams_
                .try_emplace(to, loop_, key_, to, usable ? std::optional(address_) : std::nullopt,
                             order.mtu)
                .first->second;
        Status::Line& answer = status.lines.emplace_back(stream.obey(line, order.mode));
        // One send buffer is as fair as any queue. Several, before one link, are not.
        if (streams_.size() == 1) {
            answer.blocked = 0;
        }
    }
    return status;
}

}  // namespace linmimd::probe
