// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/receiver_group.h"
#include "cast/wire/bulk_cipher.h"
#include "udp/socket.h"

namespace linmimd::cast {

// A sender's socket and keys for one session. A packet that cannot be sent is lost like any other.
class Channel {
public:
    Channel(const udp::Key& master, const sys::Address& to, std::uint16_t port, int hops,
            unsigned device);

    [[nodiscard]] std::uint64_t session() const { return session_; }
    [[nodiscard]] const sys::Address& to() const { return to_; }
    void redirect(const sys::Address& to) { to_ = to; }
    [[nodiscard]] const udp::Socket& socket() const { return socket_; }
    // What it sends to all is under the key of id 0.
    [[nodiscard]] udp::Key key_of(std::uint64_t id) const { return master_.derive(session_, id); }

    // Of the latest data or poll.
    [[nodiscard]] std::uint64_t counter() const { return counter_; }
    [[nodiscard]] std::uint64_t packets() const { return packets_; }
    // Why nothing could be sent lately; 0 if something could.
    [[nodiscard]] int error() const { return error_; }

    template <typename Message>
    void broadcast(Type type, const Message& message) {
        send(key_, header_of(type, session_, type == kPoll ? ++counter_ : ++other_counter_),
             udp::encode(message, body_), to_);
    }
    template <typename Message>
    void tell(std::uint64_t id, const Member& member, Type type, const Message& message) {
        send(member.key, header_of(type, id, ++other_counter_), udp::encode(message, body_),
             member.address);
    }
    // Ends the session for that receiver alone.
    void abort(const Member& member, std::string_view reason) {
        send(key_, header_of(kAbort, session_, ++other_counter_), udp::as_bytes(reason),
             member.address);
    }
    void send(const udp::Key& key, const udp::Header& header, udp::Bytes body,
              const sys::Address& to);
    // A packet of this size that says nothing.
    void probe(std::size_t payload);

    void start_batch(std::size_t word_bytes) {
        batch_.start(udp::kEnvelopeBytes + Data::kHeaderBytes + word_bytes);
    }
    [[nodiscard]] bool batch_is_full() const { return batch_.full(); }
    void add_to_batch(const Data& data);
    void send_batch();

    // For a path that has stopped carrying our data: packets may be cut up, and are not ECT.
    void send_plainly();

private:
    void note(bool sent, int error);

    udp::Key master_;
    std::uint64_t session_ = udp::random_id();
    udp::Key key_ = key_of(0);
    BulkCipher cipher_{key_};
    sys::Address to_;
    udp::Socket socket_;
    udp::Batch batch_;
    std::array<std::uint8_t, udp::kLargestControlBytes> body_{};
    std::uint64_t counter_ = 0;
    std::uint64_t other_counter_ = 0;
    std::uint64_t packets_ = 0;
    int error_ = 0;
    bool ect_ = true;
};

}  // namespace linmimd::cast
