// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <vector>

#include "sim/sender.h"

namespace linmimd::sim {

// One flow against an adversary that sets the capacity of each round. A round gains all that was
// sent if that fits, and otherwise nothing. The adversaries may change the capacity by
//
//   kMultiplicative  a factor of up to μ upwards, and any downwards;
//   kTwoSided        a factor of up to μ either way;
//   kBursty          the same, and what it does not use it may save, up to a factor B.
//
// The last two kinds are the ones that prove the lower bounds in their paper. They hold
// the capacity at one level, and raise it only for a sender that stays within that.
//
//   kLowerBound        Theorem 4.1: by μ, in every such round;
//   kBurstyLowerBound  Theorem 5.1: by μ√B for one round, whenever it has saved all of B.
struct Adversary {
    enum class Kind { kMultiplicative, kTwoSided, kBursty, kLowerBound, kBurstyLowerBound };
    Kind kind = Kind::kMultiplicative;
    double mu = 1.2;
    double burst = 8;
    double range = 16;  // how far under the link's rate the first three may go

    // The G of the ALG(G, ½) that is proven to be competitive against it.
    [[nodiscard]] double best_growth() const;
};

// In packets a round. Capacities start at `most`, which the sender knows, and stay in this range.
struct Arena {
    double least;
    double most;
    long rounds;
    double round_s;
};

struct Game {
    std::vector<double> capacities;
    std::vector<double> gains;
    double sent = 0;

    // Σ capacity ÷ Σ gain
    [[nodiscard]] double ratio() const;
};

// The adversary sees each rate before it moves, and tries several strategies. This is the game with
// the greatest ratio, so the sender's competitive ratio is at least that.
Game worst_game(const Adversary& adversary, const Arena& arena, const std::string& cc,
                Settings settings, std::uint64_t seed);

}  // namespace linmimd::sim
