// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "model/units.h"

namespace linmimd::udp {

// When a stream's next packet is due. A sender that wakes late catches up, but only so far, so a
// stall never ends in a flood.
class Pacer {
public:
    explicit Pacer(Seconds first = {}) : due_(first) {}

    [[nodiscard]] Seconds due() const { return due_; }

    // Call it for each packet sent. Returns the time that had to be given up.
    Seconds advance(Seconds now, Seconds gap) {
        const Seconds given_up = std::max(now - kCatchUp - due_, Seconds(0));
        due_ += given_up + gap;
        return given_up;
    }
    // Time spent with nothing to send earns no packets.
    void rest(Seconds now) { due_ = std::max(due_, now); }

private:
    static constexpr Seconds kCatchUp{0.005};
    Seconds due_;
};

}  // namespace linmimd::udp
