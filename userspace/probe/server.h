// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <list>

#include "probe/source.h"
#include "udp/move_check.h"

namespace linmimd::probe {

// `probe serve`: it sends for any number of controllers, and counts for any number of senders.
class Server {
public:
    // An address that stands for all of IPv6 serves IPv4 too.
    Server(sys::EventLoop& loop, udp::Keys keys, const sys::Address& address);
    // On a port that a caller has too.
    Server(sys::EventLoop& loop, udp::Keys keys, Port& port);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server() = default;

    [[nodiscard]] sys::Address address();

private:
    struct Tally {
        Feedback::Line line;
        bool has_news = false;
    };
    struct Session {
        Session(Port& by, const udp::Route& to, std::uint64_t number, const udp::Key& secret,
                Seconds now)
            : port(&by), route(to), challenge(number), key(secret), heard_at(now) {}
        Port* port;
        udp::Route route;
        std::uint64_t challenge;
        udp::Key key;
        Seconds heard_at;
        bool proven = false;
        udp::MoveCheck moves{};
        std::uint64_t counter = 0;
        udp::ReplayWindow replays{};
        std::optional<Source> source{};
        std::unordered_map<std::uint32_t, Tally> tallies{};
        std::vector<Tally*> news{};
    };

    void serve(Port& port);
    void receive(Port& port, const udp::Header& header, udp::Buffer packet,
                 const udp::Route& route);
    void greet(Port& port, const udp::Header& header, udp::Buffer packet, const udp::Route& route);
    void refuse(Port& port, std::uint64_t id, std::uint8_t version, const udp::Route& route);
    void obey(std::uint64_t id, Session& session, const Order& order);
    void count(Session& session, const Data& data, std::size_t frame_bytes, bool marked);
    static void send(Session& session, const udp::Header& header, udp::Bytes body,
                     const udp::Route& route);
    template <typename Message>
    static void reply(std::uint64_t id, Session& session, Type type, const Message& message);
    void send_feedback(std::uint64_t id, Session& session);
    void tick();

    sys::EventLoop& loop_;
    udp::Keys keys_;
    std::list<Port> ports_;
    std::unordered_map<std::uint64_t, Session> sessions_;
    sys::Timer timer_;
    Seconds now_{};
    Seconds marked_at_{-100};
    int refusals_left_ = 0;
};

}  // namespace linmimd::probe
