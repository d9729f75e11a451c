// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "probe/port.h"
#include "udp/mtu_search.h"

namespace linmimd::probe {

// The calling end of a session with a server. Until the server has answered its challenge it sends
// nothing else, and only a few of those.
class Client {
public:
    struct Handlers {
        std::function<void()> opened;
        std::function<void(Type, udp::Bytes)> received;
    };
    struct Call {
        udp::Route route;      // its local address, if any, is the one to send from
        Port* port = nullptr;  // none: one of its own
        std::size_t mtu = 0;   // if it is given, the path is tried before the session opens
    };

    Client(sys::EventLoop& loop, const udp::Key& key, const Call& call, Handlers handlers);
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    [[nodiscard]] bool is_open() const {
        return stage_ == Stage::kOpen && failure_ == Failure::kNone;
    }
    [[nodiscard]] Failure failure() const { return failure_; }
    [[nodiscard]] int error() const { return error_; }
    // The largest that is known to fit.
    [[nodiscard]] std::size_t payload() const { return payload_; }

    void send(Type type, udp::Bytes body);
    // For a batch: seal each packet, and then send them. Returns how many the socket had room for.
    void seal(Type type, udp::Bytes body, udp::Buffer packet);
    std::size_t send(const udp::Batch& batch);

private:
    enum class Stage { kCalling, kTrying, kOpen };

    void tick();
    void receive(const udp::Header& header, udp::Buffer packet);
    void take_welcome(const udp::Header& header, udp::Bytes body);
    void try_path();
    void open(std::size_t payload);
    void note(int error);
    [[nodiscard]] std::size_t route_payload() const {
        return udp::largest_payload(call_.route.remote, call_.mtu);
    }

    sys::EventLoop& loop_;
    Call call_;
    Handlers handlers_;
    std::uint64_t session_ = udp::random_id();
    udp::Key master_;
    udp::Key key_;  // the handshake's, and then the session's
    std::optional<Port> own_port_;
    sys::Timer timer_;
    std::uint64_t counter_ = 0;
    udp::ReplayWindow replays_;
    udp::MtuSearch search_;
    std::size_t payload_ = 0;
    Seconds heard_at_;
    Seconds called_at_{};
    Seconds round_trip_{};
    Stage stage_ = Stage::kCalling;
    // A refusal cannot be authenticated, so it only gives the reason if no welcome comes.
    Failure if_unanswered_ = Failure::kNoAnswer;
    Failure failure_ = Failure::kNone;
    int error_ = 0;  // of the last send
};

}  // namespace linmimd::probe
