// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/client.h"

#include <utility>

namespace linmimd::probe {
namespace {

constexpr Seconds kChallengeGap{0.25};
constexpr Seconds kChallengeTime{2.5};
constexpr Seconds kLeastProbeGap{0.03};
constexpr Seconds kTick{0.1};
// After this much silence it asks for a sign of life.
constexpr Seconds kQuiet{0.4};

}  // namespace

Client::Client(sys::EventLoop& loop, const udp::Key& key, const Call& call, Handlers handlers)
    : loop_(loop),
      call_(call),
      handlers_(std::move(handlers)),
      master_(key),
      key_(key.derive(session_, 0)),
      timer_(loop, [this] { tick(); }),
      heard_at_(loop.now()) {
    try {
        if (call_.port == nullptr) {
            const sys::Address from = std::exchange(call_.route.local, {});
            call_.port = &own_port_.emplace(
                loop, udp::Socket::client(call.route.remote.family(), from.family() != AF_UNSPEC
                                                                          ? std::optional(from)
                                                                          : std::nullopt));
        }
    } catch (const std::system_error& error) {
        failure_ = Failure::kSystem;
        error_ = error.code().value();
        return;
    }
    call_.port->add_caller(session_, [this](const udp::Header& header, udp::Buffer packet,
                                            const udp::Route&) { receive(header, packet); });
    tick();
}

Client::~Client() {
    if (call_.port != nullptr) {
        call_.port->remove_caller(session_);
    }
}

// An error is a loss. It is kept to explain a silence, if one follows.
void Client::note(int error) {
    error_ = error == 0 || udp::is_lasting(error) ? error : error_;
}

void Client::tick() {
    const Seconds silence = loop_.now() - heard_at_;
    if (silence > (stage_ == Stage::kCalling ? kChallengeTime : kPatience)) {
        failure_ = error_ != 0                 ? Failure::kSystem
                   : stage_ == Stage::kCalling ? if_unanswered_
                                               : Failure::kWentSilent;
        return;
    }
    timer_.set(loop_.now() + (stage_ == Stage::kCalling ? kChallengeGap : kTick));
    if (stage_ == Stage::kCalling) {
        called_at_ = counter_ == 0 ? loop_.now() : called_at_;
        std::array<std::uint8_t, 1> body{};
        send(kHello, udp::encode(Greeting{}, body));
        return;
    }
    if (silence > kQuiet) {
        send(kPing, {});
    }
    if (stage_ == Stage::kTrying) {
        timer_.set(loop_.now() + kLeastProbeGap + 1.5 * round_trip_);
        try_path();
    }
}

void Client::try_path() {
    const std::size_t most = route_payload();
    const std::vector<std::size_t> sizes = search_.next_round(most, payload_);
    if (sizes.empty()) {
        return open(std::clamp(payload_, std::min(udp::MtuSearch::kBase, most), most));
    }
    for (const std::size_t size : sizes) {
        const std::vector<std::uint8_t> padding(size - udp::kEnvelopeBytes);
        std::vector<std::uint8_t> packet(size);
        seal(kPing, padding, packet);
        call_.port->socket().send(packet, call_.route);
    }
}

void Client::open(std::size_t payload) {
    payload_ = payload;
    stage_ = Stage::kOpen;
    handlers_.opened();
}

void Client::seal(Type type, udp::Bytes body, udp::Buffer packet) {
    udp::seal(key_, header_of(type, session_, ++counter_), body, packet);
}

void Client::send(Type type, udp::Bytes body) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    seal(type, body, packet);
    note(
        call_.port->socket().send({packet.data(), body.size() + udp::kEnvelopeBytes}, call_.route));
}

std::size_t Client::send(const udp::Batch& batch) {
    const udp::Socket::Sent sent = call_.port->socket().send(batch, call_.route, true);
    note(sent.error);
    if (sent.error == EMSGSIZE) {
        payload_ = std::min(payload_, route_payload());
    }
    return udp::is_lasting(sent.error) ? batch.count() : sent.packets;
}

void Client::take_welcome(const udp::Header& header, udp::Bytes body) {
    if (!udp::decode<Greeting>(body)) {
        failure_ = Failure::kOutdated;
        return timer_.cancel();
    }
    key_ = master_.derive(session_, header.counter);
    round_trip_ = std::min(loop_.now() - called_at_, kQuiet);
    if (call_.mtu == 0) {
        return open(0);
    }
    stage_ = Stage::kTrying;
    tick();
}

void Client::receive(const udp::Header& header, udp::Buffer packet) {
    if (header.type == kRefusal) {
        if_unanswered_ =
            header.version == udp::kWireVersion ? Failure::kWrongKey : Failure::kWrongVersion;
        return;
    }
    const bool expected = stage_ == Stage::kCalling
                              ? header.type == kWelcome
                              : header.type == kStatus || header.type == kFeedback ||
                                    header.type == kFit || header.type == kChallenge;
    const auto body =
        expected && failure_ == Failure::kNone ? udp::unseal(key_, header, packet) : std::nullopt;
    if (!body) {
        return;
    }
    if (header.type == kChallenge) {
        call_.port->socket().send(
            udp::seal(key_, header_of(kResponse, session_, header.counter), {}, packet),
            call_.route);
        return;
    }
    if (header.type != kWelcome && !replays_.accept(header.counter)) {
        return;
    }
    heard_at_ = loop_.now();
    if (header.type == kWelcome) {
        take_welcome(header, *body);
    } else if (header.type != kFit) {
        handlers_.received(static_cast<Type>(header.type), *body);
    } else if (stage_ == Stage::kTrying) {
        payload_ = std::max<std::size_t>(payload_, udp::decode<Fit>(*body).value_or(Fit{}).bytes);
        if (payload_ >= route_payload()) {
            open(route_payload());
        }
    }
}

}  // namespace linmimd::probe
