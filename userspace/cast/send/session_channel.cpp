// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/session_channel.h"

namespace linmimd::cast {

Channel::Channel(const udp::Key& master, const sys::Address& to, std::uint16_t port, int hops,
                 unsigned device)
    : master_(master), to_(to), socket_(udp::Socket::on_port(to.family(), port)) {
    if (to.is_multicast()) {
        socket_.set_multicast(hops, device);
    }
}

void Channel::note(bool sent, int error) {
    error_ = sent ? 0 : udp::is_lasting(error) ? error : error_;
}

void Channel::send(const udp::Key& key, const udp::Header& header, udp::Bytes body,
                   const sys::Address& to) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    const int error = socket_.send(udp::seal(key, header, body, packet), {to});
    note(error == 0, error);
    ++packets_;
}

void Channel::probe(std::size_t payload) {
    std::vector<std::uint8_t> packet(payload);
    cipher_.seal(header_of(kProbe, session_, ++other_counter_), packet);
    socket_.send(packet, {to_});
    ++packets_;
}

void Channel::add_to_batch(const Data& data) {
    const udp::Buffer packet = batch_.add();
    udp::encode(data, BulkCipher::body_of(packet));
    cipher_.seal(header_of(kData, session_, ++counter_), packet);
}

void Channel::send_batch() {
    const udp::Socket::Sent sent = socket_.send(batch_, {to_}, ect_);
    // The path has shrunk, and a word cannot.
    if (sent.error == EMSGSIZE) {
        socket_.allow_fragments();
    }
    note(sent.packets > 0, sent.error);
    packets_ += batch_.count();
}

void Channel::send_plainly() {
    socket_.allow_fragments();
    ect_ = false;
}

}  // namespace linmimd::cast
