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

using Nonce = std::array<std::uint8_t, 12>;
Nonce nonce_of(const Header& header);

// Fills the first body.size() + kEnvelopeBytes of `packet`, and returns those.
Bytes seal(const Key& key, const Header& header, Bytes body, Buffer packet);
// The body, decrypted in place; nothing if the packet is not authentic. A failure spoils the body.
std::optional<Bytes> unseal(const Key& key, const Header& header, Buffer packet);

// The first packet of a session, under derive(session, 0) of whichever key fits.
struct Opened {
    Key master;
    std::vector<std::uint8_t> body;
};
std::optional<Opened> open_first(const Keys& keys, const Header& header, Bytes packet);

// Accepts each counter once, in any order within a window.
class ReplayWindow {
public:
    bool accept(std::uint64_t counter);
    [[nodiscard]] std::uint64_t highest() const { return highest_; }
    // Whether the counter this far below the highest has come. The window is 4096 wide.
    [[nodiscard]] bool has(std::uint64_t age) const { return seen_[(highest_ - age) % kWidth]; }

private:
    static constexpr std::uint64_t kWidth = 4096;
    std::uint64_t highest_ = 0;
    std::bitset<kWidth> seen_;
};

}  // namespace linmimd::udp
