// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <queue>
#include <unordered_map>

#include "probe/client.h"
#include "udp/pacer.h"

namespace linmimd::probe {

// The test packets of all the paths from this host to one receiver.
class Stream {
public:
    Stream(sys::EventLoop& loop, const udp::Key& key, const Client::Call& call);

    // Starts the path if it is new.
    Status::Line obey(const Order::Line& line, Mode mode);

private:
    struct Path {
        PathLaw law;
        Status::Line status;
        Seconds news_at;
        Rate cap{};
        udp::Pacer pacer{};
        std::uint64_t sent_bytes = 0;
        std::uint64_t last_batch = 0;
        double missed = 0;
        Counts round_start{};
        Counts last_feedback{};
    };
    using Due = std::pair<Seconds, Path*>;

    void begin(Path& path);
    void send_due();
    void send_batch(Seconds now);
    void take(const Feedback& feedback);

    sys::EventLoop& loop_;
    std::size_t overhead_;
    std::mt19937_64 random_{udp::random_id()};
    std::unordered_map<std::uint32_t, Path> paths_;
    std::priority_queue<Due, std::vector<Due>, std::greater<>> queue_;
    std::uint64_t batches_ = 0;
    sys::Timer timer_;
    Client client_;
};

}  // namespace linmimd::probe
