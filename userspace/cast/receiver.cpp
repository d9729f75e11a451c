// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receiver.h"

#include <sys/epoll.h>

namespace linmimd::cast {
namespace {

constexpr Seconds kStep{0.004};
constexpr std::size_t kMostSuitors = 16;

}  // namespace

Receiver::Receiver(sys::EventLoop& loop, const udp::Key& key, ReceiveOptions options, Events events)
    : loop_(loop),
      master_(key),
      options_(std::move(options)),
      events_(std::move(events)),
      socket_(udp::Socket::listening(options_.listen, options_.device)),
      timer_(loop, [this] { step(); }) {
    watch(socket_);
    if (options_.listen.is_multicast()) {
        watch(own_port_.emplace(udp::Socket::client(options_.listen.family())));
    }
}

Receiver::~Receiver() {
    loop_.forget(socket_.fd());
    loop_.forget(reply_socket().fd());
}

void Receiver::watch(const udp::Socket& socket) {
    loop_.watch(socket.fd(), EPOLLIN, [this, &socket] {
        const Seconds now = loop_.now();
        socket.receive(
            [&](udp::Buffer packet, const udp::Route& route) { receive(packet, route, now); });
        step();
    });
}

void Receiver::step() {
    if (!reception_) {
        return;
    }
    reception_->step();
    if (reception_->over()) {
        events_.ended(*reception_);
        reception_.reset();
    } else {
        events_.progress(*reception_);
        // While packets come, they drive it, and this never fires.
        timer_.set(loop_.now() + kStep);
    }
}

void Receiver::interrupt() {
    if (reception_) {
        reception_->give_up("the receiver was interrupted");
        step();
    }
}

void Receiver::receive(udp::Buffer packet, const udp::Route& route, Seconds now) {
    const auto header = udp::read_header(udp::Protocol::kCast, packet);
    if (!header) {
        return;
    }
    if (reception_) {
        const Bond& bond = reception_->bond();
        const bool to_all =
            header->session == bond.session &&
            (header->type == kData || header->type == kPoll || header->type == kAbort);
        if (to_all || (header->session == bond.id && header->type == kVerdict)) {
            if (const auto body =
                    udp::unseal(to_all ? bond.their_key : bond.own_key, *header, packet)) {
                reception_->receive(*header, *body, now);
            }
        }
    } else if (header->type == kAnnounce && header->session != last_session_) {
        answer(*header, packet, route, now);
    } else if (header->type == kVerdict) {
        hear_verdict(*header, packet);
    }
}

void Receiver::answer(const udp::Header& header, udp::Buffer packet, const udp::Route& route,
                      Seconds now) {
    const udp::Key key = master_.derive(header.session, 0);
    const auto body = udp::unseal(key, header, packet);
    if (!body) {
        if (now - warned_at_ > Seconds(10)) {
            warned_at_ = now;
            events_.warning(route.remote.host() + " sends with another key, or another version");
        }
        // A whole group must not answer a stranger.
        if (!own_port_ && packet.size() > udp::kEnvelopeBytes && now - refused_at_ > Seconds(0.1)) {
            refused_at_ = now;
            udp::write_header(header_of(kRefusal, header.session, 0), packet);
            socket_.send(packet.first(udp::kHeaderBytes), route);
        }
        return;
    }
    const auto announce = udp::decode<Announce>(*body);
    if (!announce || udp::random_id() % announce->answer_one_in != 0) {
        return;
    }
    if (std::ranges::count(suitors_, header.session, &Bond::session) == 0) {
        const std::uint64_t id = udp::random_id();
        suitors_.push_front(
            {header.session, id, key, master_.derive(header.session, id), route, *announce});
        suitors_.resize(std::min(suitors_.size(), kMostSuitors));
    }
    std::ranges::find(suitors_, header.session, &Bond::session)->send(reply_socket(), kJoin, {});
}

void Receiver::hear_verdict(const udp::Header& header, udp::Buffer packet) {
    const auto bond = std::ranges::find(suitors_, header.session, &Bond::id);
    const auto body =
        bond != suitors_.end() ? udp::unseal(bond->own_key, header, packet) : std::nullopt;
    const auto verdict = body ? udp::decode<Verdict>(*body) : std::nullopt;
    if (!verdict) {
        return;
    }
    last_session_ = bond->session;
    if (verdict->kind == Verdict::kAccepted) {
        reception_.emplace(loop_, reply_socket(), *bond, options_.destination,
                           Seconds(verdict->period_us / 1e6), options_.timeout);
    } else {
        events_.warning("too late for the transfer from " + bond->route.remote.host());
    }
    suitors_.erase(bond);
}

}  // namespace linmimd::cast
