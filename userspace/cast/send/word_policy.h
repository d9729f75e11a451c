// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace linmimd::cast {

// Which word to put in the next packet to one receiver; chapter 4 of Byers, "Maximizing Throughput
// of Reliable Bulk Network Transmissions".
class Policy {
public:
    virtual ~Policy() = default;

    // A word under `limit`, which never falls; nothing if none is worth sending now.
    virtual std::optional<std::uint64_t> choose(std::uint64_t limit) = 0;
    // Each packet's fate is told once.
    virtual void learn(std::uint64_t word, bool arrived) = 0;
};

// greedy, rounds and random.
const std::vector<std::string>& policy_names();
std::unique_ptr<Policy> make_policy(const std::string& name, std::uint64_t seed);

}  // namespace linmimd::cast
