// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/server.h"

#include "model/notices.h"
#include "sys/sockets.h"
#include "udp/endpoint.h"

namespace linmimd::probe {
namespace {

constexpr Seconds kFeedbackGap{0.05};
// A marker's price moves within a round trip, and the sender must keep up.
constexpr Seconds kFeedbackGapWithMarks{0.01};
// Long enough for a caller's whole handshake.
constexpr Seconds kHandshakeTime{3};
constexpr std::size_t kMostSessions = 1U << 17U;
// Anyone can draw a refusal, which is smaller than what drew it, but only so many in each gap.
constexpr int kRefusals = 10;

}  // namespace

Server::Server(sys::EventLoop& loop, udp::Keys keys, const sys::Address& address)
    : loop_(loop), keys_(std::move(keys)), timer_(loop, [this] { tick(); }) {
    for (udp::Socket& socket : udp::Socket::listening_to_all(address)) {
        serve(ports_.emplace_back(loop, std::move(socket)));
    }
}

Server::Server(sys::EventLoop& loop, udp::Keys keys, Port& port)
    : loop_(loop), keys_(std::move(keys)), timer_(loop, [this] { tick(); }) {
    serve(port);
}

void Server::serve(Port& port) {
    port.set_server(
        [this, &port](const udp::Header& header, udp::Buffer packet, const udp::Route& route) {
            now_ = port.read_at();
            header.type == kHello ? greet(port, header, packet, route)
                                  : receive(port, header, packet, route);
        });
}

sys::Address Server::address() {
    return sys::local_address(ports_.back().socket().fd());
}

// A caller blames its key if the version is its own, and otherwise the protocol.
void Server::refuse(Port& port, std::uint64_t id, std::uint8_t version, const udp::Route& route) {
    if (refusals_left_ > 0) {
        --refusals_left_;
        std::array<std::uint8_t, udp::kHeaderBytes> refusal;
        udp::write_header({udp::Protocol::kProbe, version, kRefusal, id}, refusal);
        port.socket().send(refusal, route);
    }
}

// The session's key comes from a number that is new each time, so a recorded session is useless.
void Server::greet(Port& port, const udp::Header& header, udp::Buffer packet,
                   const udp::Route& route) {
    if (!timer_.is_set()) {
        tick();
        timer_.set(now_ + kFeedbackGap);
    }
    const auto opened = udp::open_first(keys_, header, packet);
    if (!opened) {
        if (packet.size() >= udp::kEnvelopeBytes) {
            refuse(port, header.session, udp::kWireVersion, route);
        }
        return;
    }
    if (!udp::decode<Greeting>(opened->body)) {
        warn(route.remote.host() + " " + describe(Failure::kOutdated, 0));
        return refuse(port, header.session, kRevision, route);
    }
    if (!sessions_.contains(header.session) && sessions_.size() < kMostSessions) {
        const std::uint64_t challenge = udp::random_id();
        sessions_.try_emplace(header.session, port, route, challenge,
                              opened->master.derive(header.session, challenge), now_);
    }
    const auto found = sessions_.find(header.session);
    if (found != sessions_.end() && !found->second.proven &&
        found->second.route.remote == route.remote) {
        std::array<std::uint8_t, 1> body{};
        std::array<std::uint8_t, udp::kEnvelopeBytes + 1> answer;
        port.socket().send(udp::seal(opened->master.derive(header.session, 0),
                                     header_of(kWelcome, header.session, found->second.challenge),
                                     udp::encode(Greeting{}, body), answer),
                           route);
    }
}

void Server::send(Session& session, const udp::Header& header, udp::Bytes body,
                  const udp::Route& route) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    session.port->socket().send(udp::seal(session.key, header, body, packet), route);
}

template <typename Message>
void Server::reply(std::uint64_t id, Session& session, Type type, const Message& message) {
    std::array<std::uint8_t, udp::kLargestControlBytes> body;
    send(session, header_of(type, id, ++session.counter), encode_marked(message, body),
         session.route);
}

void Server::obey(std::uint64_t id, Session& session, const Order& order) {
    if (!session.source) {
        session.source.emplace(loop_, keys_.front(), session.route, session.port);
    }
    reply(id, session, kStatus, session.source->obey(order));
}

void Server::receive(Port& port, const udp::Header& header, udp::Buffer packet,
                     const udp::Route& route) {
    const auto found = sessions_.find(header.session);
    if (found == sessions_.end() || (header.type != kData && header.type != kOrder &&
                                     header.type != kPing && header.type != kResponse)) {
        return;
    }
    const std::uint64_t id = found->first;
    Session& session = found->second;
    const bool has_moved = session.route.remote != route.remote;
    const std::size_t sealed = header.type == kData
                                   ? std::min(packet.size(), Data::kBytes + udp::kEnvelopeBytes)
                                   : packet.size();
    const auto body = !has_moved || session.proven
                          ? udp::unseal(session.key, header, packet.first(sealed))
                          : std::nullopt;
    if (body && header.type == kResponse && session.moves.proves(route.remote, header.counter)) {
        session.route = route;
        session.port = &port;
    }
    if (!body || header.type == kResponse || !session.replays.accept(header.counter)) {
        return;
    }
    if (const auto number =
            has_moved ? session.moves.challenge(route.remote, now_) : std::nullopt) {
        send(session, header_of(kChallenge, id, *number), {}, route);
    }
    session.proven = true;
    session.heard_at = now_;
    if (header.type == kData) {
        if (const auto data = udp::decode<Data>(*body)) {
            count(session, *data, packet.size() + udp::frame_overhead(route.remote), route.marked);
        }
    } else if (header.type == kPing) {
        std::array<std::uint8_t, sizeof(Fit)> fit{};
        send(session, header_of(kFit, id, ++session.counter),
             udp::encode(Fit{static_cast<std::uint16_t>(packet.size())}, fit), session.route);
    } else if (const auto order = udp::decode<Order>(*body)) {
        obey(id, session, *order);
    }
}

void Server::count(Session& session, const Data& data, std::size_t frame_bytes, bool marked) {
    Tally& tally = session.tallies[data.path];
    tally.line.path = data.path;
    tally.line.answered_bytes = std::max(tally.line.answered_bytes, data.sent_bytes);
    tally.line.received_bytes += frame_bytes;
    if (marked) {
        tally.line.marked_bytes += frame_bytes;
        marked_at_ = now_;
    }
    // The clock is added again when it is sent.
    tally.line.echo_us = data.time_us - static_cast<std::uint32_t>(microseconds(now_));
    if (!std::exchange(tally.has_news, true)) {
        session.news.push_back(&tally);
    }
}

void Server::send_feedback(std::uint64_t id, Session& session) {
    while (!session.news.empty()) {
        Feedback feedback{microseconds(now_), session.port->socket().overflows()};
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
        timer_.set(now_ + (now_ - marked_at_ < kPatience ? kFeedbackGapWithMarks : kFeedbackGap));
    }
}

}  // namespace linmimd::probe
