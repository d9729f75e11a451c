// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/packet.h"

#include <sodium.h>

namespace linmimd::udp {
namespace {

constexpr std::uint8_t kMagic = 'L';

}  // namespace

Nonce nonce_of(const Header& header) {
    Nonce nonce{};
    Writer writer(nonce);
    writer.put(std::uint32_t{header.type});
    writer.put(header.counter);
    return nonce;
}

void write_header(const Header& header, Buffer packet) {
    Writer writer(packet);
    writer.put(kMagic);
    writer.put(static_cast<std::uint8_t>(header.protocol));
    writer.put(header.version);
    writer.put(header.type);
    writer.put(header.session);
    writer.put(header.counter);
}

std::optional<Header> read_header(Protocol protocol, Bytes packet) {
    Reader reader(packet);
    std::uint16_t magic = 0;
    Header header{protocol};
    reader.get(magic);
    reader.get(header.version);
    reader.get(header.type);
    reader.get(header.session);
    reader.get(header.counter);
    reader.require(magic == kMagic * 256U + static_cast<unsigned>(protocol));
    return reader.ok() ? std::optional(header) : std::nullopt;
}

Bytes seal(const Key& key, const Header& header, Bytes body, Buffer packet) {
    packet = packet.first(body.size() + kEnvelopeBytes);
    write_header(header, packet);
    crypto_aead_chacha20poly1305_ietf_encrypt(&packet[kHeaderBytes], nullptr, body.data(),
                                              body.size(), packet.data(), kHeaderBytes, nullptr,
                                              nonce_of(header).data(), key.data());
    return packet;
}

std::optional<Bytes> unseal(const Key& key, const Header& header, Buffer packet) {
    if (packet.size() < kEnvelopeBytes || header.version != kWireVersion ||
        crypto_aead_chacha20poly1305_ietf_decrypt(
            &packet[kHeaderBytes], nullptr, nullptr, &packet[kHeaderBytes],
            packet.size() - kHeaderBytes, packet.data(), kHeaderBytes, nonce_of(header).data(),
            key.data()) != 0) {
        return std::nullopt;
    }
    return packet.subspan(kHeaderBytes, packet.size() - kEnvelopeBytes);
}

std::optional<Opened> open_first(const Keys& keys, const Header& header, Bytes packet) {
    for (const Key& master : keys) {
        std::vector<std::uint8_t> copy(packet.begin(), packet.end());
        if (const auto body = unseal(master.derive(header.session, 0), header, copy)) {
            return Opened{master, {body->begin(), body->end()}};
        }
    }
    return std::nullopt;
}

bool ReplayWindow::accept(std::uint64_t counter) {
    if (counter > highest_) {
        for (std::uint64_t back = 0; back < std::min(counter - highest_, kWidth); ++back) {
            seen_.reset((counter - back) % kWidth);
        }
        highest_ = counter;
    }
    if (highest_ - counter >= kWidth || seen_[counter % kWidth]) {
        return false;
    }
    seen_.set(counter % kWidth);
    return true;
}

}  // namespace linmimd::udp
