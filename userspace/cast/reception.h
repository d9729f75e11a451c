// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <bitset>
#include <random>

#include "cast/assembly.h"
#include "cast/output.h"
#include "sys/event_loop.h"
#include "udp/socket.h"

namespace linmimd::cast {

// A receiver's bond with one sender, from its first answer on.
struct Bond {
    std::uint64_t session = 0;
    std::uint64_t id = 0;  // the receiver's own, which is new for each sender
    udp::Key their_key;
    udp::Key own_key;
    udp::Route route;
    Announce announce;
    std::uint64_t counter = 0;

    void send(const udp::Socket& socket, Type type, udp::Bytes body);
};

// One transfer, from the moment at which the sender has accepted this receiver.
class Reception {
public:
    Reception(sys::EventLoop& loop, const udp::Socket& socket, const Bond& bond,
              const Destination& destination, Seconds period, Seconds timeout);

    [[nodiscard]] const Bond& bond() const { return bond_; }
    // For data, polls, aborts and verdicts that have been authenticated.
    void receive(const udp::Header& header, udp::Bytes body, Seconds now);
    // After each batch of packets, and every few milliseconds.
    void step();
    // Ends it, and tells the sender why.
    void give_up(const std::string& reason);

    // It has ended, and the sender has been told as far as it can be.
    [[nodiscard]] bool over() const { return released_ && state_ != Report::kReceiving; }
    [[nodiscard]] const std::string& error() const { return error_; }
    [[nodiscard]] std::vector<std::string> stored() const { return output_.status().stored; }
    [[nodiscard]] double bytes() const {
        return static_cast<double>(assembly_.taken() * bond_.announce.word_bytes);
    }

private:
    void count(std::uint64_t counter, Seconds now);
    void take(const Poll& poll, Seconds now);
    void end(const std::string& error);
    void report();

    sys::EventLoop& loop_;
    const udp::Socket& socket_;
    Bond bond_;
    Assembly assembly_;
    Output output_;
    Seconds period_;
    Seconds timeout_;
    std::minstd_rand random_{static_cast<std::uint32_t>(bond_.id)};
    udp::ReplayWindow replays_;
    std::bitset<Report::kAcknowledged> recent_;  // by counter, modulo its size
    std::uint64_t highest_ = 0;
    std::uint64_t received_ = 0;
    std::uint64_t unreported_ = 0;
    std::uint64_t reported_written_ = 0;
    std::uint64_t received_at_fill_ = 0;
    Seconds filled_at_{};
    std::optional<std::uint64_t>
        data_packets_;  // the sender's count, at the first poll since any came
    Seconds heard_at_;
    Seconds highest_at_{};
    Seconds data_at_;
    Seconds reported_at_{};
    double report_after_ = 0;  // periods
    bool slowest_;
    bool released_ = false;
    Report::State state_ = Report::kReceiving;
    std::string error_;
};

}  // namespace linmimd::cast
