// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <algorithm>
#include <vector>

namespace linmimd::udp {

// Finds the largest payload that a path carries from which probes arrive, as in RFC 8899, so that
// ICMP is a help and not a need. Probes go in rounds, about a round trip apart.
class MtuSearch {
public:
    // What IPv4's least MTU leaves. It is never tested.
    static constexpr std::size_t kBase = 548;

    // `most` is what this host would send, and `confirmed` the largest that is known to arrive.
    // Gives the sizes for the next round, or none if the search is over.
    std::vector<std::size_t> next_round(std::size_t most, std::size_t confirmed) {
        fruitless_ = confirmed != confirmed_ || most != most_ ? 0 : fruitless_ + 1;
        confirmed_ = confirmed;
        most_ = most;
        if (confirmed >= most || fruitless_ > kTries) {
            return {};
        }
        std::vector<std::size_t> sizes{most};
        // Most paths carry it all. For the rest, each round at least halves the doubt.
        const std::size_t low = std::max(confirmed, kBase);
        for (std::size_t gap = (most - std::min(low, most)) / 2; rounds_ > 0 && gap >= kClose;
             gap /= 2) {
            sizes.push_back(low + gap);
        }
        if (rounds_++ > 0 && confirmed < kEthernet && kEthernet < most) {
            sizes.insert(sizes.end(), {kEthernet, kEthernet - 20});
        }
        return sizes;
    }

private:
    // Loss alone must not end it: each size is tried this many times over.
    static constexpr int kTries = 3;
    static constexpr std::size_t kClose = 8;
    // The commonest answer, for IPv4; IPv6 has 20 bytes less.
    static constexpr std::size_t kEthernet = 1472;

    std::size_t confirmed_ = 0;
    std::size_t most_ = 0;
    int rounds_ = 0;
    int fruitless_ = 0;
};

}  // namespace linmimd::udp
