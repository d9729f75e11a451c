// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <list>

#include "probe/source.h"

namespace linmimd::probe {

// `probe serve`: it sends for any number of controllers, and counts for any number of senders.
class Server {
public:
    // An address that stands for all of IPv6 serves IPv4 too.
    Server(sys::EventLoop& loop, const udp::Key& key, const sys::Address& address);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server();

    [[nodiscard]] sys::Address address() const;

private:
    struct Tally {
        Feedback::Line line;
        bool has_news = false;
    };
    struct Session {
        Session(const udp::Socket& by, const udp::Route& to, std::uint64_t number,
                const udp::Key& secret, Seconds now)
            : socket(&by), route(to), challenge(number), key(secret), heard_at(now) {}
        const udp::Socket* socket;
        udp::Route route;
        std::uint64_t challenge;
        udp::Key key;
        Seconds heard_at;
        bool proven = false;
        std::uint64_t counter = 0;
        udp::ReplayWindow replays{};
        std::optional<Source> source{};
        std::unordered_map<std::uint32_t, Tally> tallies{};
        std::vector<Tally*> news{};
    };

    void listen(const sys::Address& address);
    void receive(const udp::Socket& socket, udp::Buffer packet, const udp::Route& route);
    void greet(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
               const udp::Route& route);
    void count(Session& session, const Data& data, std::size_t frame_bytes) const;
    template <typename Message>
    void reply(std::uint64_t id, Session& session, Type type, const Message& message);
    void send_feedback(std::uint64_t id, Session& session);
    void tick();

    sys::EventLoop& loop_;
    udp::Key key_;
    std::list<udp::Socket> sockets_;
    std::unordered_map<std::uint64_t, Session> sessions_;
    sys::Timer timer_;
    Seconds now_{};
    int refusals_left_ = 0;
};

}  // namespace linmimd::probe
