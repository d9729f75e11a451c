// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "model/units.h"
#include "sys/address.h"
#include "udp/key.h"

namespace linmimd::udp {

// Follows a peer whose address changes, as when a NAT forgets it. An authentic packet from a new
// address may be a copy with a forged source, so that address gets only a small challenge until it
// has sent the challenge's number back.
class MoveCheck {
public:
    // The number for a challenge, if one is due.
    std::optional<std::uint64_t> challenge(const sys::Address& from, Seconds now) {
        if (now - sent_at_ < kGap) {
            return std::nullopt;
        }
        if (from != address_ || number_ == 0) {
            address_ = from;
            number_ = random_id();
        }
        sent_at_ = now;
        return number_;
    }
    // A challenge of our own that comes back as one must not be answered.
    [[nodiscard]] bool is_ours(std::uint64_t number) const { return number == number_; }
    // Whether this answer proves the address. It can do so once.
    bool proves(const sys::Address& from, std::uint64_t number) {
        const bool proven = number_ != 0 && number == number_ && from == address_;
        number_ = proven ? 0 : number_;
        return proven;
    }

private:
    static constexpr Seconds kGap{0.05};

    sys::Address address_;
    std::uint64_t number_ = 0;
    Seconds sent_at_{-1};
};

}  // namespace linmimd::udp
