// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <random>

#include "cast/send/rate_control.h"
#include "cast/send/record_packer.h"
#include "cast/send/roll_call.h"
#include "cast/send/stragglers.h"
#include "sys/event_loop.h"
#include "udp/pacer.h"

namespace linmimd::cast {

// One session: it gathers its receivers, and sends until each has it all or has failed.
class Sender {
public:
    struct Totals {
        std::uint64_t packets = 0;  // of every kind
        std::uint64_t data_packets = 0;
        std::uint64_t reports = 0;
        std::uint64_t words = 0;  // that the slowest has written
        std::size_t word_bytes = 0;
        std::uint64_t skipped_bytes = 0;
        std::uint64_t spared_bytes = 0;
        Seconds elapsed{};  // since the first data

        // What the slowest has, in bytes.
        [[nodiscard]] double done() const {
            return static_cast<double>(words * word_bytes + skipped_bytes + spared_bytes);
        }
    };

    // It sends to the first of the options' addresses.
    Sender(sys::EventLoop& loop, const udp::Key& key, SendOptions options, SourceTree& tree,
           const std::set<sys::Address>& served);
    Sender(const Sender&) = delete;
    Sender& operator=(const Sender&) = delete;
    ~Sender();

    // Runs the loop. Returns why the session as a whole failed; empty if it did not. Throws
    // RollCall::Unanswered.
    std::string run(const std::function<void()>& progress);

    [[nodiscard]] bool gathering() const { return !flow_; }
    [[nodiscard]] bool outbid() const { return flow_ && flow_->rate.outbid(); }
    // To a group, and from files that can be read twice.
    [[nodiscard]] bool can_send_again() const { return can_send_again_; }
    [[nodiscard]] Totals totals() const;
    [[nodiscard]] Group& group() { return group_; }
    [[nodiscard]] const RollCall& roll() const { return roll_; }

private:
    // What can be made only once the receivers and the path are known.
    struct Flow {
        Flow(Sender& sender, const Packer::Options& format);

        Packer packer;
        WordRing ring;
        std::unique_ptr<Selection> selection;
        RateControl rate;
        Stragglers stragglers;
        Seconds started_at;
    };

    void gather();
    void start();
    void tick();
    void update_group();
    void watch_for_black_hole();
    void poll();
    [[nodiscard]] bool paused() const;
    // The receiver whose quick reports the rate needs; 0 for none.
    [[nodiscard]] std::uint64_t pace_setter() const {
        return options_.fixed_rate ? 0 : group_.slowest();
    }
    [[nodiscard]] Seconds report_period() const;
    [[nodiscard]] std::uint64_t most_words() const;
    Selection::Supply supply(Seconds now);
    void send_data();
    void resume();
    void take(std::uint64_t id, Member& member, const Report& report);

    sys::EventLoop& loop_;
    SendOptions options_;
    SourceTree& tree_;
    bool can_send_again_;
    Channel channel_;
    Group group_;
    RollCall roll_;
    std::optional<Flow> flow_;
    udp::Pacer pacer_;
    std::minstd_rand random_{static_cast<std::uint32_t>(channel_.session())};
    sys::Timer data_timer_;

    std::vector<Seconds> sent_at_;  // for the latest counters
    std::uint64_t answered_ = 0;    // the slowest receiver's highest
    std::uint64_t words_ = 0;
    Totals totals_;
    Seconds supplied_at_{};
    Seconds data_at_{};
    Seconds path_worked_at_{};
    Seconds polled_at_{-1};
    std::uint64_t polled_slowest_ = 0;
    Seconds polled_period_{1};
    bool blocked_ = false;  // it may send, but has nothing to
};

}  // namespace linmimd::cast
