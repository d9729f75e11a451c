// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "lab/guest/network.h"
#include "lab/guest/traffic.h"

namespace linmimd::lab {

// Makes and drives the sockets of one flow. None of them blocks.
class TcpEnds {
public:
    TcpEnds(const Network& network, const Flow& flow);

    [[nodiscard]] sys::Fd open_sender() const;
    [[nodiscard]] sys::Fd open_listener() const;

    // Writes no more than a chunk, since the other flows are waiting for the one CPU. The socket
    // must have room. Both return the bytes that passed.
    [[nodiscard]] double write(const sys::Fd& socket, double most) const;
    [[nodiscard]] double drain(const sys::Fd& socket) const;
    // The socket is to be readable only once a chunk has come, or all that is left.
    void wake_for(const sys::Fd& socket, double left, int& wanted_before) const;

    // Adds what a sender has sent. It is an error if it has not used the flow's algorithm.
    void add_sent(const sys::Fd& sender, Traffic::Counts& counts) const;

private:
    [[nodiscard]] sys::Fd open(const Network::End& end, const std::string& cc) const;
    [[nodiscard]] double passed(long result) const;

    const Network& network_;
    const Flow& flow_;
    int chunk_;
    int window_;  // a receiver's, with delayed ACKs
    int traffic_class_;
};

}  // namespace linmimd::lab
