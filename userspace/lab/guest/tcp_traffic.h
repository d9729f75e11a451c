// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "lab/guest/tcp_ends.h"
#include "sys/event_loop.h"

namespace linmimd::lab {

// A real TCP connection whose sender writes as fast as it can, and whose receiver always reads.
class TcpTraffic : public Traffic {
public:
    TcpTraffic(sys::EventLoop& loop, const Network& network, const Flow& flow);

    void start() override;
    void stop() override;
    [[nodiscard]] double received_bytes() override;
    [[nodiscard]] Counts counts() override;
    [[nodiscard]] std::vector<Timed> transfers() const override;

private:
    void accept();
    void send();
    void receive();

    sys::EventLoop& loop_;
    const Flow& flow_;
    TcpEnds ends_;
    sys::Fd listener_;
    sys::Fd sender_;
    sys::Fd receiver_;
    Seconds started_{};
    Seconds stopped_{};
    double unsent_;
    int wake_at_ = 1;  // bytes at the receiver
    Counts counts_;    // what was sent is added at the end
};

}  // namespace linmimd::lab
