// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/server.h"

#include <sys/epoll.h>

#include "sys/sockets.h"
#include "udp/endpoint.h"

namespace linmimd::probe {
namespace {

constexpr Seconds kFeedbackGap{0.05};
// Long enough for a caller's whole handshake.
constexpr Seconds kHandshakeTime{3};
constexpr std::size_t kMostSessions = 1U << 17U;
// Anyone can draw a refusal, which is smaller than what drew it, but only so many in each gap.
constexpr int kRefusals = 10;

}  // namespace

Server::Server(sys::EventLoop& loop, const udp::Key& key, const sys::Address& address)
    : loop_(loop), key_(key), timer_(loop, [this] { tick(); }) {
    const bool everywhere = address.family() == AF_INET6 && address.is_unspecified();
    if (everywhere) {
        listen(sys::Address(in_addr{}).with_port(address.port()));
    }
    try {
        listen(address);
    } catch (const std::system_error& error) {
        if (!everywhere || error.code() != std::errc::address_family_not_supported) {
            throw;
        }
    }
    for (const udp::Socket& socket : sockets_) {
        loop_.watch(socket.fd(), EPOLLIN, [this, &socket] {
            now_ = loop_.now();
            socket.receive([&](udp::Buffer packet, const udp::Route& route) {
                receive(socket, packet, route);
            });
        });
    }
}

Server::~Server() {
    for (const udp::Socket& socket : sockets_) {
        loop_.forget(socket.fd());
    }
}

void Server::listen(const sys::Address& address) {
    sockets_.push_back(udp::Socket::listening(address));
}

sys::Address Server::address() const {
    return sys::local_address(sockets_.back().fd());
}

// The session's key comes from a number that is new each time, so a recorded session is useless.
void Server::greet(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
                   const udp::Route& route) {
    if (!timer_.is_set()) {
        tick();
        timer_.set(now_ + kFeedbackGap);
    }
    std::array<std::uint8_t, udp::kEnvelopeBytes> answer;
    const udp::Key key = key_.derive(header.session, 0);
    if (!udp::unseal(key, header, packet)) {
        if (packet.size() >= udp::kEnvelopeBytes && refusals_left_ > 0) {
            --refusals_left_;
            udp::write_header(header_of(kRefusal, header.session, 0), answer);
            socket.send({answer.data(), udp::kHeaderBytes}, route);
        }
        return;
    }
    if (!sessions_.contains(header.session) && sessions_.size() < kMostSessions) {
        const std::uint64_t challenge = udp::random_id();
        sessions_.try_emplace(header.session, socket, route, challenge,
                              key_.derive(header.session, challenge), now_);
    }
    const auto found = sessions_.find(header.session);
    if (found != sessions_.end() && !found->second.proven &&
        found->second.route.remote == route.remote) {
        const udp::Header welcome = header_of(kWelcome, header.session, found->second.challenge);
        socket.send(udp::seal(key, welcome, {}, answer), route);
    }
}

template <typename Message>
void Server::reply(std::uint64_t id, Session& session, Type type, const Message& message) {
    std::array<std::uint8_t, udp::kLargestControlBytes> body;
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    session.socket->send(udp::seal(session.key, header_of(type, id, ++session.counter),
                                   udp::encode(message, body), packet),
                         session.route);
}

void Server::receive(const udp::Socket& socket, udp::Buffer packet, const udp::Route& route) {
    const auto header = udp::read_header(udp::Protocol::kProbe, packet);
    if (header && header->type == kHello) {
        greet(socket, *header, packet, route);
        return;
    }
    const auto found = header ? sessions_.find(header->session) : sessions_.end();
    if (found == sessions_.end() || found->second.route.remote != route.remote ||
        (header->type != kData && header->type != kOrder && header->type != kPing)) {
        return;
    }
    Session& session = found->second;
    const std::size_t sealed = header->type == kData
                                   ? std::min(packet.size(), Data::kBytes + udp::kEnvelopeBytes)
                                   : packet.size();
    const auto body = udp::unseal(session.key, *header, packet.first(sealed));
    if (!body || !session.replays.accept(header->counter)) {
        return;
    }
    session.proven = true;
    session.heard_at = now_;
    if (header->type == kPing) {
        reply(found->first, session, kFeedback, Feedback{});
    } else if (header->type == kData) {
        if (const auto data = udp::decode<Data>(*body)) {
            count(session, *data, packet.size() + udp::frame_overhead(route.remote));
        }
    } else if (const auto order = udp::decode<Order>(*body)) {
        if (!session.source) {
            session.source.emplace(loop_, key_, route.local);
        }
        reply(found->first, session, kStatus, session.source->obey(*order));
    }
}

void Server::count(Session& session, const Data& data, std::size_t frame_bytes) const {
    Tally& tally = session.tallies[data.path];
    tally.line.path = data.path;
    tally.line.answered_bytes = std::max(tally.line.answered_bytes, data.sent_bytes);
    tally.line.received_bytes += frame_bytes;
    // The clock is added again when it is sent.
    tally.line.echo_us = data.time_us - static_cast<std::uint32_t>(microseconds(now_));
    if (!std::exchange(tally.has_news, true)) {
        session.news.push_back(&tally);
    }
}

void Server::send_feedback(std::uint64_t id, Session& session) {
    while (!session.news.empty()) {
        Feedback feedback{microseconds(now_), session.socket->overflows()};
        while (!session.news.empty() && feedback.lines.size() < Feedback::kMostLines) {
            Tally& tally = *session.news.back();
            session.news.pop_back();
            tally.has_news = false;
            feedback.lines.push_back(tally.line);
            feedback.lines.back().echo_us += static_cast<std::uint32_t>(feedback.time_us);
        }
        reply(id, session, kFeedback, feedback);
    }
}

void Server::tick() {
    now_ = loop_.now();
    refusals_left_ = kRefusals;
    std::erase_if(sessions_, [&](const auto& entry) {
        return now_ - entry.second.heard_at > (entry.second.source ? kPatience : kHandshakeTime);
    });
    for (auto& [id, session] : sessions_) {
        send_feedback(id, session);
    }
    if (!sessions_.empty()) {
        timer_.set(now_ + kFeedbackGap);
    }
}

}  // namespace linmimd::probe
