// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "lab/guest/network.h"
#include "lab/guest/traffic.h"
#include "sys/event_loop.h"

namespace linmimd::lab {

// A real TCP connection whose sender writes as fast as it can, and whose receiver always reads.
class TcpTraffic : public Traffic {
public:
    TcpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow);

    void start() override;
    void stop() override;
    [[nodiscard]] Counts counts() override;

private:
    void accept();
    void send();
    void receive();
    void drain();
    void read_sender();
    // Whether a call that returned `result` may go on. A broken connection is an error.
    [[nodiscard]] bool progressed(long result) const;

    sys::EventLoop& loop_;
    const Flow& flow_;
    sys::Fd listener_;
    sys::Fd sender_;
    sys::Fd receiver_;
    Seconds started_{};
    double unsent_;
    int chunk_;
    int wake_at_ = 1;  // bytes at the receiver
    Counts counts_;
};

}  // namespace linmimd::lab
