// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>

#include "cast/wire/messages.h"

namespace linmimd::cast {

// What the receivers say that they have. Only what all of them have can be left out.
class ClaimBook {
public:
    // All the claims of one receiver, with at most one for each entry.
    void add(const std::vector<Claim>& claims) {
        ++receivers_;
        for (const Claim& claim : claims) {
            ++counts_[claim];
        }
    }

    // The different claims for an entry, the shortest first; none unless every receiver made one.
    [[nodiscard]] std::vector<Claim> of(std::uint32_t entry) const {
        std::vector<Claim> claims;
        std::size_t made = 0;
        for (auto at = counts_.lower_bound({entry});
             at != counts_.end() && at->first.entry == entry; ++at) {
            claims.push_back(at->first);
            made += at->second;
        }
        return made == receivers_ ? claims : std::vector<Claim>();
    }

private:
    std::size_t receivers_ = 0;
    std::map<Claim, std::size_t> counts_;
};

}  // namespace linmimd::cast
