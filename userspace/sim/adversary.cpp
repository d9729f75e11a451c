// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/adversary.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/draw.h"

namespace linmimd::sim {
namespace {

struct Strategy {
    double eagerness;  // the chance that it spoils a round when it can
    bool saves;        // it holds still until its burst is full again
};

// Returns the sender's next rate.
double settle_round(Game& game, Sender& sender, const Arena& arena, double rate, double capacity) {
    const double gain = rate <= capacity ? rate : 0;
    game.capacities.push_back(capacity);
    game.gains.push_back(gain);
    game.sent += rate;
    return sender.answer({rate, rate - gain, 0, arena.round_s, arena.round_s});
}

Game play(const Adversary& adversary, const Arena& arena, Sender& sender, Strategy strategy,
          std::mt19937_64& random) {
    const double most_saved = adversary.kind == Adversary::Kind::kBursty ? adversary.burst : 1;
    Game game;
    double saved = most_saved;
    double capacity = arena.most;
    double rate = capacity;
    for (long round = 0; round < arena.rounds; ++round) {
        const double reach = adversary.mu * saved;
        const double lowest = adversary.kind == Adversary::Kind::kMultiplicative
                                  ? arena.least
                                  : std::max(capacity / reach, arena.least);
        const double highest = std::min(capacity * reach, arena.most);
        // Just under the rate spoils the round, and gives the optimum the most.
        const double spoiling = rate * (1 - 1e-9);
        const bool eager = draw_fraction(random) < strategy.eagerness;
        double next = eager && spoiling >= lowest ? std::min(spoiling, highest) : highest;
        if (round == 0 || (strategy.saves && saved < most_saved && next > capacity)) {
            next = capacity;
        }
        saved = std::clamp(saved * adversary.mu / std::max(next / capacity, capacity / next), 1.0,
                           most_saved);
        capacity = next;
        rate = settle_round(game, sender, arena, rate, capacity);
    }
    return game;
}

Game play_lower_bound(const Adversary& adversary, const Arena& arena, const std::string& cc,
                      const Settings& settings, std::uint64_t seed) {
    const double most_saved =
        adversary.kind == Adversary::Kind::kBurstyLowerBound ? adversary.burst : 1;
    const double level = arena.most / (adversary.mu * std::sqrt(most_saved));
    const auto sender = make_sender(cc, settings, {.window = level, .quick = false, .seed = seed});
    Game game;
    double saved = most_saved;
    double capacity = level;
    double rate = level;
    for (long round = 0; round < arena.rounds; ++round) {
        const bool may_raise = most_saved == 1 || (saved >= most_saved && capacity == level);
        const double next = may_raise && rate <= level ? arena.most : level;
        saved =
            std::min(most_saved, saved * adversary.mu / std::max(next / capacity, capacity / next));
        capacity = next;
        rate = settle_round(game, *sender, arena, rate, capacity);
    }
    return game;
}

}  // namespace

double Adversary::best_growth() const {
    return kind == Kind::kBursty || kind == Kind::kBurstyLowerBound ? mu * std::cbrt(burst) : mu;
}

double Game::ratio() const {
    return std::reduce(capacities.begin(), capacities.end()) /
           std::reduce(gains.begin(), gains.end());
}

Game worst_game(const Adversary& adversary, const Arena& arena, const std::string& cc,
                Settings settings, std::uint64_t seed) {
    settings.alg_g = settings.alg_g > 0 ? settings.alg_g : adversary.best_growth();
    if (adversary.kind >= Adversary::Kind::kLowerBound) {
        return play_lower_bound(adversary, arena, cc, settings, seed);
    }
    std::mt19937_64 random(seed);
    Game worst;
    for (const double eagerness : {1.0, 0.5, 0.2, 0.1, 0.05, 0.02, 0.0}) {
        for (const bool saves : {false, true}) {
            const auto sender =
                make_sender(cc, settings, {.window = arena.most, .quick = false, .seed = seed});
            Game game = play(adversary, arena, *sender, {eagerness, saves}, random);
            if (worst.gains.empty() || game.ratio() > worst.ratio()) {
                worst = std::move(game);
            }
        }
    }
    return worst;
}

}  // namespace linmimd::sim
