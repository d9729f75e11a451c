// SPDX-License-Identifier: GPL-2.0-or-later
// The envelope of every packet; docs/wire.md gives the format.
#pragma once

#include <bitset>
#include <optional>

#include "udp/key.h"

namespace linmimd::udp {

enum class Protocol : std::uint8_t { kProbe = 'P', kCast = 'C' };
constexpr std::uint8_t kWireVersion = 1;

constexpr std::size_t kHeaderBytes = 20;
constexpr std::size_t kTagBytes = 16;
constexpr std::size_t kEnvelopeBytes = kHeaderBytes + kTagBytes;
// What fits IPv6's least MTU.
constexpr std::size_t kLargestControlBytes = 1232;

struct Header {
    Protocol protocol{};
    std::uint8_t version = kWireVersion;
    std::uint8_t type = 0;
    std::uint64_t session = 0;
    // With the type it makes the nonce, so no key may seal two packets that share both.
    std::uint64_t counter = 0;
};

void write_header(const Header& header, Buffer packet);
// Nothing if the packet is not of this protocol. The version may be any.
std::optional<Header> read_header(Protocol protocol, Bytes packet);

// Fills the first body.size() + kEnvelopeBytes of `packet`, and returns those.
Bytes seal(const Key& key, const Header& header, Bytes body, Buffer packet);
// The body, decrypted in place; nothing if the packet is not authentic. A failure spoils the body.
std::optional<Bytes> unseal(const Key& key, const Header& header, Buffer packet);

// Accepts each counter once, in any order within a window.
class ReplayWindow {
public:
    bool accept(std::uint64_t counter);

private:
    static constexpr std::uint64_t kWidth = 4096;
    std::uint64_t highest_ = 0;
    std::bitset<kWidth> seen_;
};

}  // namespace linmimd::udp
