// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <random>

#include "cast/receive/claimant.h"
#include "cast/receive/word_assembly.h"
#include "cast/wire/bulk_cipher.h"
#include "sys/event_loop.h"
#include "udp/move_check.h"

namespace linmimd::cast {

// One transfer, from the moment at which the sender has accepted this receiver.
class Reception {
public:
    Reception(sys::EventLoop& loop, const Bond& bond, const Destination& destination,
              Seconds period, Seconds timeout);

    [[nodiscard]] const Bond& bond() const { return bond_; }
    // Takes the packet if it is authentic, and of this transfer.
    void receive(const udp::Header& header, udp::Buffer packet, const udp::Route& route,
                 Seconds now);
    // After each batch of packets, and every few milliseconds.
    void step();
    // Ends it, and tells the sender why.
    void give_up(const std::string& reason);

    // It has ended, and the sender has been told as far as it can be.
    [[nodiscard]] bool over() const { return released_ && state_ != Report::kReceiving; }
    [[nodiscard]] const std::string& error() const { return error_; }
    [[nodiscard]] WriterThread::Status status() const { return output_.status(); }
    [[nodiscard]] double bytes() const {
        return static_cast<double>(assembly_.taken() * assembly_.word_bytes());
    }

private:
    void take_common(const udp::Header& header, udp::Bytes body, const udp::Route& route,
                     Seconds now);
    void take_own(const udp::Header& header, udp::Bytes body, const udp::Route& route, Seconds now);
    void take(const Data& data);
    void take(const Poll& poll, Seconds now);
    void end(const std::string& error);
    void report();

    sys::EventLoop& loop_;
    Bond bond_;
    BulkCipher cipher_;
    Assembly assembly_;
    WriterThread output_;
    Claimant claimant_;
    udp::MoveCheck moves_;
    Seconds period_;
    Seconds timeout_;
    std::minstd_rand random_{static_cast<std::uint32_t>(bond_.id)};
    udp::ReplayWindow replays_;
    std::uint64_t received_ = 0;
    std::uint64_t marked_ = 0;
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
    bool has_data_ = false;
    bool released_ = false;
    Report::State state_ = Report::kReceiving;
    std::string error_;
};

}  // namespace linmimd::cast
