// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/client.h"

#include <sys/epoll.h>

namespace linmimd::probe {
namespace {

constexpr Seconds kChallengeGap{0.25};
constexpr Seconds kChallengeTime{2.5};
constexpr Seconds kTick{0.1};
// After this much silence it asks for a sign of life.
constexpr Seconds kQuiet{0.4};

}  // namespace

Client::Client(sys::EventLoop& loop, const udp::Key& key, const sys::Address& server,
               const std::optional<sys::Address>& from, Handlers handlers)
    : loop_(loop),
      server_(server),
      handlers_(std::move(handlers)),
      master_(key),
      key_(key.derive(session_, 0)),
      timer_(loop, [this] { tick(); }),
      heard_at_(loop.now()) {
    try {
        socket_ = udp::Socket::client(server.family(), from);
    } catch (const std::system_error& error) {
        fail(Failure::kSystem, error.code().value());
        return;
    }
    loop_.watch(socket_->fd(), EPOLLIN, [this] {
        socket_->receive([this](udp::Buffer packet, const udp::Route&) { receive(packet); });
    });
    tick();
}

Client::~Client() {
    if (socket_) {
        loop_.forget(socket_->fd());
    }
}

void Client::fail(Failure failure, int error) {
    if (failure_ == Failure::kNone) {
        failure_ = failure;
        error_ = error;
    }
}

void Client::note(int error) {
    if (udp::is_lasting(error)) {
        fail(Failure::kSystem, error);
    }
}

void Client::tick() {
    const Seconds silence = loop_.now() - heard_at_;
    if (silence > (open_ ? kPatience : kChallengeTime)) {
        fail(open_ ? Failure::kWentSilent : if_unanswered_);
    }
    if (failure_ != Failure::kNone) {
        return;
    }
    if (!open_ || silence > kQuiet) {
        send(open_ ? kPing : kHello, {});
    }
    timer_.set(loop_.now() + (open_ ? kTick : kChallengeGap));
}

void Client::seal(Type type, udp::Bytes body, udp::Buffer packet) {
    udp::seal(key_, header_of(type, session_, ++counter_), body, packet);
}

void Client::send(Type type, udp::Bytes body) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    seal(type, body, packet);
    note(socket_->send({packet.data(), body.size() + udp::kEnvelopeBytes}, {server_}));
}

std::size_t Client::send(const udp::Batch& batch) {
    const udp::Socket::Sent sent = socket_->send(batch, server_);
    note(sent.error);
    return sent.packets;
}

void Client::receive(udp::Buffer packet) {
    const auto header = udp::read_header(udp::Protocol::kProbe, packet);
    if (!header || header->session != session_ || failure_ != Failure::kNone) {
        return;
    }
    if (header->type == kRefusal) {
        if_unanswered_ =
            header->version == udp::kWireVersion ? Failure::kWrongKey : Failure::kWrongVersion;
        return;
    }
    const bool expected =
        open_ ? header->type == kStatus || header->type == kFeedback : header->type == kWelcome;
    const auto body = expected ? udp::unseal(key_, *header, packet) : std::nullopt;
    if (!body || (open_ && !replays_.accept(header->counter))) {
        return;
    }
    heard_at_ = loop_.now();
    if (open_) {
        handlers_.received(static_cast<Type>(header->type), *body);
        return;
    }
    key_ = master_.derive(session_, header->counter);
    open_ = true;
    handlers_.opened();
}

}  // namespace linmimd::probe
