// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>
#include <optional>

#include "cast/wire/word_ring.h"

namespace linmimd::cast {

// A policy, tied to the words in the sender's ring and to the receivers' reports.
class Selection {
public:
    struct Supply {
        std::uint64_t words = 0;  // in the ring so far
        bool pausing = false;     // no more will come soon, so waiting for a full block is no use
    };
    // What holds for the whole group.
    struct Group {
        std::uint64_t written = 0;
        std::uint32_t first_block = 0;
        double loss = 0;
    };

    virtual ~Selection() = default;

    // For the packet with this counter. Its bytes last until the next call.
    virtual std::optional<Data> choose(std::uint64_t counter, Supply supply) = 0;
    virtual void learn(const Report& report) = 0;
    virtual void update(const Group& group) = 0;
    [[nodiscard]] virtual std::uint32_t blocks_begun() const { return 0; }
};

constexpr std::string_view kCoded = "coded";

// `policy` is kCoded, or one of policy_names().
std::unique_ptr<Selection> make_selection(const std::string& policy, WordRing& ring);

}  // namespace linmimd::cast
