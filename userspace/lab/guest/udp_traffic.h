// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "lab/guest/network.h"
#include "lab/guest/traffic.h"
#include "sys/event_loop.h"

namespace linmimd::lab {

// Full-sized UDP packets at an even rate, which heed neither loss nor marks.
class UdpTraffic : public Traffic {
public:
    UdpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow);

    void start() override;
    void stop() override { running_ = false; }
    [[nodiscard]] Counts counts() override { return counts_; }

private:
    void send(Seconds due);

    sys::EventLoop& loop_;
    Seconds gap_;
    sys::Fd sender_;
    sys::Fd receiver_;
    std::string payload_;
    bool running_ = false;
    Counts counts_;
};

}  // namespace linmimd::lab
