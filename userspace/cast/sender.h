// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <random>

#include "cast/group.h"
#include "cast/packer.h"
#include "cast/rate.h"
#include "sys/event_loop.h"
#include "udp/pacer.h"
#include "udp/socket.h"

namespace linmimd::cast {

struct SendOptions {
    sys::Address to;
    std::string policy;
    std::size_t receivers = 0;  // 0: whoever answers soon
    double val = 1;
    Rate max_rate{INFINITY};
    bool fixed_rate = false;
    std::size_t mtu = 1500;
    int hops = 16;
    unsigned device = 0;
    Seconds wait{30};     // for receivers
    Seconds timeout{10};  // for one that is silent
};

// One transfer: it gathers its receivers, and sends until each has it all or has failed.
class Sender {
public:
    struct Totals {
        std::uint64_t packets = 0;  // of every kind
        std::uint64_t data_packets = 0;
        std::uint64_t reports = 0;
        std::uint64_t words = 0;  // that the slowest has written
        Seconds elapsed{};        // since the first data
    };

    Sender(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options, Packer& packer);
    Sender(const Sender&) = delete;
    Sender& operator=(const Sender&) = delete;
    ~Sender();

    // Runs the loop. Returns why the transfer as a whole failed; empty if it did not.
    std::string run(const std::function<void()>& progress);

    [[nodiscard]] bool gathering() const { return !started_at_; }
    [[nodiscard]] bool outbid() const { return rate_.outbid(); }
    [[nodiscard]] Totals totals() const;
    [[nodiscard]] std::size_t word_bytes() const { return ring_.word_bytes(); }
    [[nodiscard]] Group& group() { return group_; }

private:
    void gather();
    void tick();
    void update_group();
    void poll();
    [[nodiscard]] bool paused() const;
    // The receiver whose quick reports the rate needs; 0 for none.
    [[nodiscard]] std::uint64_t pace_setter() const {
        return options_.fixed_rate ? 0 : group_.slowest();
    }
    [[nodiscard]] Seconds report_period() const;
    Selection::Supply supply(Seconds now);
    void send_data();
    void receive(udp::Buffer packet, const udp::Route& route);
    void take(std::uint64_t id, Member& member, const Report& report);
    void tell(std::uint64_t id, const Member& member, Verdict::Kind kind);
    void broadcast(Type type, udp::Bytes body);
    void check_sent(int error) const;

    sys::EventLoop& loop_;
    SendOptions options_;
    Packer& packer_;
    udp::Key master_;
    std::uint64_t session_ = udp::random_id();
    udp::Key key_ = master_.derive(session_, 0);
    udp::Socket socket_;
    Ring ring_;
    std::size_t frame_bytes_;
    std::unique_ptr<Selection> selection_;
    Group group_;
    RateControl rate_;
    udp::Pacer pacer_;
    udp::Batch batch_;
    std::vector<std::uint8_t> body_;
    std::minstd_rand random_{static_cast<std::uint32_t>(session_)};
    sys::Timer data_timer_;

    std::uint64_t counter_ = 0;        // of data and polls
    std::uint64_t other_counter_ = 0;  // of the rest
    std::vector<Seconds> sent_at_;     // for the latest counters
    std::uint64_t answered_ = 0;       // the slowest receiver's highest
    std::uint64_t words_ = 0;
    Totals totals_;
    Seconds began_at_;
    std::optional<Seconds> started_at_;
    Seconds joined_at_{};
    Seconds announced_at_{-1};
    Seconds supplied_at_{};
    Seconds data_at_{};
    Seconds polled_at_{-1};
    std::uint64_t polled_slowest_ = 0;
    Seconds polled_period_{1};
    bool blocked_ = false;  // it may send, but has nothing to
    bool refused_ = false;
};

}  // namespace linmimd::cast
