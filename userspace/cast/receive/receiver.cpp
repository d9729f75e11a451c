// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/receiver.h"

#include <sys/epoll.h>

#include <utility>

namespace linmimd::cast {
namespace {

constexpr Seconds kStep{0.004};
constexpr std::size_t kMostSuitors = 16;
constexpr Seconds kRefusalGap{0.1};

}  // namespace

Receiver::Receiver(sys::EventLoop& loop, udp::Keys keys, ReceiveOptions options, Events events)
    : loop_(loop),
      keys_(std::move(keys)),
      options_(std::move(options)),
      events_(std::move(events)),
      sockets_(udp::Socket::listening_to_all(options_.listen, options_.device)),
      timer_(loop, [this] { step(); }) {
    if (options_.listen.is_multicast()) {
        watch(own_port_.emplace(
            udp::Socket::on_port(options_.listen.family(), options_.feedback_port)));
    }
    for (const udp::Socket& socket : sockets_) {
        watch(socket);
    }
}

Receiver::~Receiver() {
    for (const udp::Socket& socket : sockets_) {
        loop_.forget(socket.fd());
    }
    if (own_port_) {
        loop_.forget(own_port_->fd());
    }
}

void Receiver::watch(const udp::Socket& socket) {
    loop_.watch(socket.fd(), EPOLLIN, [this, &socket] {
        const Seconds now = loop_.now();
        socket.receive([&](udp::Buffer packet, const udp::Route& route) {
            receive(own_port_ ? *own_port_ : socket, packet, route, now);
        });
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

// `socket` is the one to answer by.
void Receiver::receive(const udp::Socket& socket, udp::Buffer packet, const udp::Route& route,
                       Seconds now) {
    const auto header = udp::read_header(udp::Protocol::kCast, packet);
    if (!header) {
        return;
    }
    if (header->type == kAnnounce) {
        if (header->session != last_session_) {
            answer(socket, *header, packet, route, now);
        }
    } else if (reception_) {
        reception_->receive(*header, packet, route, now);
    } else if (header->type == kVerdict) {
        hear_verdict(*header, packet);
    } else if (header->type == kProbe) {
        hear_probe(*header, packet);
    }
}

void Receiver::refuse(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
                      const udp::Route& route, Seconds now) {
    if (now - warned_at_ > Seconds(10)) {
        warned_at_ = now;
        events_.warning(route.remote.host() + " sends with another key, or another version");
    }
    // A whole group must not answer a stranger.
    if (!own_port_ && packet.size() > udp::kEnvelopeBytes && now - refused_at_ > kRefusalGap) {
        refused_at_ = now;
        udp::write_header(header_of(kRefusal, header.session, 0), packet);
        socket.send(packet.first(udp::kHeaderBytes), route);
    }
}

void Receiver::answer(const udp::Socket& socket, const udp::Header& header, udp::Buffer packet,
                      const udp::Route& route, Seconds now) {
    const auto opened = udp::open_first(keys_, header, packet);
    if (!opened) {
        return refuse(socket, header, packet, route, now);
    }
    const udp::Key key = opened->master.derive(header.session, 0);
    const auto announce = udp::decode<Announce>(opened->body);
    if (!announce || udp::random_id() % announce->answer_one_in != 0) {
        return;
    }
    if (reception_) {
        if (now - refused_at_ > kRefusalGap) {
            refused_at_ = now;
            socket.send(
                udp::seal(key, header_of(kBusy, header.session, udp::random_id()), {}, packet),
                route);
        }
        return;
    }
    if (std::ranges::count(suitors_, header.session, &Bond::session) == 0) {
        const std::uint64_t id = udp::random_id();
        suitors_.push_front({header.session, id, key, opened->master.derive(header.session, id),
                             &socket, route, *announce});
        suitors_.resize(std::min(suitors_.size(), kMostSuitors));
    }
    const std::uint8_t flags = options_.destination.folder.empty() ? Join::kWantsCopies : 0;
    std::ranges::find(suitors_, header.session, &Bond::session)->send(kJoin, Join{.flags = flags});
}

// One comes just behind the first announcement, so that a sound path costs no time.
void Receiver::hear_probe(const udp::Header& header, udp::Buffer packet) {
    const auto bond = std::ranges::find(suitors_, header.session, &Bond::session);
    if (bond != suitors_.end() && udp::unseal(bond->their_key, header, packet)) {
        bond->fit = std::max<std::uint16_t>(bond->fit, packet.size());
    }
}

// The bond stays until the sender releases it, so a rejection that is lost is sent again after the
// next announcement.
void Receiver::reject(Bond& bond) {
    if (!std::exchange(bond.is_rejected, true)) {
        events_.warning(bond.route.remote.host() + " " + kOutdatedPeer);
    }
    bond.send(kRejection,
              Rejection{.reason = "the sender speaks an older revision of the protocol "
                                  "than this receiver; upgrade the sender's linmimd-cast"});
}

void Receiver::hear_verdict(const udp::Header& header, udp::Buffer packet) {
    const auto bond = std::ranges::find(suitors_, header.session, &Bond::id);
    const auto body =
        bond != suitors_.end() ? udp::unseal(bond->own_key, header, packet) : std::nullopt;
    const auto verdict = body ? udp::decode<Verdict>(*body) : std::nullopt;
    if (!verdict) {
        return;
    }
    if (verdict->is_outdated()) {
        return reject(*bond);
    }
    last_session_ = bond->session;
    if (verdict->kind == Verdict::kAccepted) {
        reception_.emplace(loop_, *bond, options_.destination, Seconds(verdict->period_us / 1e6),
                           options_.timeout);
    } else if (verdict->kind == Verdict::kTooLate) {
        events_.warning("too late for the transfer from " + bond->route.remote.host() +
                        "; waiting for it to begin again");
    }
    suitors_.erase(bond);
}

}  // namespace linmimd::cast
