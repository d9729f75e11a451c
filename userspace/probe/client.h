// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "probe/wire.h"
#include "sys/event_loop.h"
#include "udp/socket.h"

namespace linmimd::probe {

// The calling end of a session with a server. Until the server has answered its challenge it sends
// nothing else, and only a few of those.
class Client {
public:
    struct Handlers {
        std::function<void()> opened;
        std::function<void(Type, udp::Bytes)> received;
    };

    Client(sys::EventLoop& loop, const udp::Key& key, const sys::Address& server,
           const std::optional<sys::Address>& from, Handlers handlers);
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    [[nodiscard]] bool is_open() const { return open_ && failure_ == Failure::kNone; }
    [[nodiscard]] Failure failure() const { return failure_; }
    [[nodiscard]] int error() const { return error_; }

    void send(Type type, udp::Bytes body);
    // For a batch: seal each packet, and then send them. Returns how many left.
    void seal(Type type, udp::Bytes body, udp::Buffer packet);
    std::size_t send(const udp::Batch& batch);

private:
    void tick();
    void receive(udp::Buffer packet);
    void note(int error);
    void fail(Failure failure, int error = 0);

    sys::EventLoop& loop_;
    sys::Address server_;
    Handlers handlers_;
    std::uint64_t session_ = udp::random_id();
    udp::Key master_;
    udp::Key key_;  // the handshake's, and then the session's
    std::optional<udp::Socket> socket_;
    sys::Timer timer_;
    std::uint64_t counter_ = 0;
    udp::ReplayWindow replays_;
    Seconds heard_at_;
    bool open_ = false;
    // A refusal cannot be authenticated, so it only gives the reason if no welcome comes.
    Failure if_unanswered_ = Failure::kNoAnswer;
    Failure failure_ = Failure::kNone;
    int error_ = 0;
};

}  // namespace linmimd::probe
