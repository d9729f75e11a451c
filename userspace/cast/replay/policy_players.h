// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "cast/replay/loss_transcript.h"

namespace linmimd::cast {

// A policy and its receivers in a replay, where words have no bytes.
class Player {
public:
    virtual ~Player() = default;
    // Each is called for every packet, in order.
    virtual void send(std::size_t packet) = 0;
    virtual void learn(std::size_t packet) = 0;
    // As of the packets that have been learnt of.
    [[nodiscard]] virtual const std::vector<std::uint64_t>& prefixes() const = 0;
};

// The name is one of all_policies().
std::unique_ptr<Player> make_player(const std::string& name, const Transcript& transcript,
                                    std::uint64_t seed, std::size_t window);

}  // namespace linmimd::cast
