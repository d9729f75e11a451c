// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/fairness.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace linmimd::plan {
namespace {

struct User {
    std::size_t demand;
    double share;
};

std::vector<std::vector<User>> users_of(const Problem& problem) {
    std::vector<std::vector<User>> users(problem.capacities.size());
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        for (const Use& use : problem.demands[j].uses) {
            users[use.resource].push_back({j, use.share});
        }
    }
    return users;
}

// Takes away the last trace of overload.
Allocation made_feasible(const Problem& problem, Allocation allocation) {
    const Problem rest = beyond_minimums(problem);
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        allocation.rates[j] -= problem.demands[j].minimum;
    }
    fit_to_capacities(rest, allocation);
    add_minimums(problem, allocation);
    return allocation;
}

class Market {
public:
    Market(const Problem& problem, Utility utility)
        : problem_(problem),
          utility_(utility),
          users_(users_of(problem)),
          prices_(users_.size()),
          paid_(problem.demands.size()) {
        // The price at which a link's flows would fill it if it were their only one.
        for (std::size_t i = 0; i < users_.size(); ++i) {
            double demand = 0;
            for (const User& user : users_[i]) {
                demand += user.share * wish(user.demand, user.share);
            }
            prices_[i] = std::pow(demand / problem.capacities[i], exponent());
        }
    }

    // Returns how far the worst link was from settled.
    double adjust(bool together) {
        for (std::size_t j = 0; j < paid_.size(); ++j) {
            paid_[j] = path_price(problem_.demands[j], prices_);
        }
        double worst = 0;
        for (std::size_t i = 0; i < users_.size(); ++i) {
            if (!users_[i].empty()) {
                worst = std::max(worst, adjust_link(i, together));
            }
        }
        return worst;
    }

    [[nodiscard]] Allocation allocation(double tolerance) const {
        Allocation result{{}, prices_};
        for (std::size_t j = 0; j < paid_.size(); ++j) {
            result.rates.push_back(std::max(wish(j, paid_[j]), problem_.demands[j].minimum));
        }
        const std::vector<double> loads = loads_of(problem_, result);
        for (std::size_t i = 0; i < loads.size(); ++i) {
            result.prices[i] *= loads[i] < (1 - 10 * tolerance) * problem_.capacities[i] ? 0 : 1;
        }
        return made_feasible(problem_, result);
    }

private:
    [[nodiscard]] double exponent() const { return utility_ == Utility::kTcp ? 2 : 1; }
    [[nodiscard]] double wish(std::size_t demand, double price) const {
        return 1 / (utility_ == Utility::kTcp
                        ? problem_.demands[demand].round_trip * std::sqrt(price)
                        : price);
    }

    // A step of Newton's method. If all links step together, each does only its part for a path.
    double adjust_link(std::size_t i, bool together) {
        double load = 0;
        double slope = 0;
        double weight = 0;  // the most that this price is of any path's
        for (const User& user : users_[i]) {
            const Demand& demand = problem_.demands[user.demand];
            const double paid = paid_[user.demand];
            const double rate = wish(user.demand, paid);
            const double part = user.share * prices_[i] / paid;
            load += user.share * std::max(rate, demand.minimum);
            weight = std::max(weight, part);
            slope += user.share * user.share * rate / (exponent() * paid) *
                     (together ? static_cast<double>(demand.uses.size()) : 1);
        }
        const double excess = load - problem_.capacities[i];
        const double price = std::max({prices_[i] + excess / slope, prices_[i] / 2, 1e-200});
        for (const User& user : users_[i]) {
            paid_[user.demand] += together ? 0 : user.share * (price - prices_[i]);
        }
        prices_[i] = price;
        const double off = excess / problem_.capacities[i];
        return off > 0 ? off : std::min(-off, weight);
    }

    const Problem& problem_;
    Utility utility_;
    std::vector<std::vector<User>> users_;
    std::vector<double> prices_;
    std::vector<double> paid_;
};

// The level at which Σ share × max(minimum, min(level, limit)) reaches the capacity.
double fair_level(const Problem& problem, const std::vector<User>& users, double capacity,
                  const auto& limit_of) {
    std::vector<std::pair<double, double>> turns;  // at this level, the slope changes by this
    double load = 0;
    for (const User& user : users) {
        const double minimum = problem.demands[user.demand].minimum;
        load += user.share * minimum;
        turns.insert(turns.end(), {{minimum, user.share},
                                   {std::max(limit_of(user.demand), minimum), -user.share}});
    }
    std::ranges::sort(turns);
    double level = 0;
    double slope = 0;
    for (const auto& [at, change] : turns) {
        if (at > level && slope > 1e-12 && load + slope * (at - level) >= capacity * (1 - 1e-12)) {
            return level + std::max(capacity - load, 0.0) / slope;
        }
        if (std::isinf(at)) {
            break;
        }
        load += slope * (at - level);
        level = at;
        slope += change;
    }
    return INFINITY;
}

}  // namespace

Allocation maximise_utility(const Problem& problem, Utility utility, double tolerance,
                            bool distributed) {
    constexpr std::uint64_t kMostRounds = 10'000'000;
    Market market(problem, utility);
    std::uint64_t rounds = 1;
    while (market.adjust(distributed) > tolerance) {
        if (++rounds == kMostRounds) {
            throw std::runtime_error(
                "the prices did not settle; try --method distributed with a larger --epsilon");
        }
    }
    Allocation allocation = market.allocation(tolerance);
    allocation.rounds = rounds;
    return allocation;
}

Allocation max_min(const Problem& problem) {
    const std::vector<std::vector<User>> users = users_of(problem);
    std::vector<double> offers(users.size(), INFINITY);
    const auto least_offer = [&](std::size_t demand, std::size_t except) {
        double least = INFINITY;
        for (const Use& use : problem.demands[demand].uses) {
            least = use.resource == except ? least : std::min(least, offers[use.resource]);
        }
        return least;
    };
    Allocation allocation;
    // The lowest offer that is still wrong comes right within two rounds, and then stays.
    for (bool settled = false; !settled && allocation.rounds < 2 * users.size() + 2;
         ++allocation.rounds) {
        std::vector<double> next(users.size());
        settled = true;
        for (std::size_t i = 0; i < users.size(); ++i) {
            next[i] = fair_level(problem, users[i], problem.capacities[i],
                                 [&](std::size_t j) { return least_offer(j, i); });
            settled = settled &&
                      (next[i] == offers[i] || std::abs(next[i] - offers[i]) < 1e-12 * next[i]);
        }
        offers = std::move(next);
    }
    for (std::size_t j = 0; j < problem.demands.size(); ++j) {
        allocation.rates.push_back(
            std::max(least_offer(j, users.size()), problem.demands[j].minimum));
    }
    for (const double offer : offers) {
        allocation.prices.push_back(offer > 0 ? 1 / offer : 0);
    }
    return made_feasible(problem, allocation);
}

}  // namespace linmimd::plan
