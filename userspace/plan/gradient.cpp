// SPDX-License-Identifier: GPL-2.0-or-later
// The primal-dual hybrid gradient method, with reflection, Halpern's anchor and restarts (Lu and
// Yang, 2024). Rates rise where a path is cheap, and prices where a link is overfull. A step costs
// one pass over the paths, and nothing is ever factorised, so it grows in line with the network.
#include <algorithm>
#include <numeric>
#include <span>

#include "model/notices.h"
#include "plan/solver.h"

namespace linmimd::plan {
namespace {

constexpr double kGoal = 1e-4;
constexpr long kMostSteps = 200000;
constexpr long kStepsPerLook = 40;
// It restarts when the steps have shrunk to this share, or have lasted that share of all so far.
constexpr double kShrunk = 0.2;
constexpr double kLongestEpoch = 0.36;

struct Point {
    std::vector<double> rates;
    std::vector<double> prices;
};

class Gradient : public Solver {
public:
    Allocation solve(const Problem& whole) override {
        const Problem problem = beyond_minimums(whole);
        prepare(problem);
        Allocation best{std::vector<double>(vals_.size()), next_.prices};
        double value = 0;
        double bound = INFINITY;
        double first_size = 0;
        long epoch = 0;
        anchor_ = now_ = next_;
        for (long steps = 1; steps <= kMostSteps; ++steps) {
            const double size = step(++epoch);
            first_size = epoch == 1 ? size : first_size;
            if (steps % kStepsPerLook != 0) {
                continue;
            }
            if (Allocation fitted = feasible(problem); value_of(problem, fitted) >= value) {
                value = value_of(problem, fitted);
                best.rates = std::move(fitted.rates);
            }
            if (const double proven = upper_bound(); proven < bound) {
                bound = proven;
                best.prices = next_.prices;
            }
            gap_ = bound > 0 ? std::max(1 - value / bound, 0.0) : 0;
            if (gap_ <= kGoal) {
                break;
            }
            note_progress("solving", std::log(gap_) / std::log(kGoal));
            if (size < kShrunk * first_size ||
                static_cast<double>(epoch) > kLongestEpoch * static_cast<double>(steps)) {
                restart();
                epoch = 0;
            }
        }
        add_minimums(whole, best);
        return best;
    }

    [[nodiscard]] double gap() const override { return gap_; }
    std::optional<double> winning_value(const Problem& /*problem*/,
                                        std::size_t /*demand*/) override {
        return std::nullopt;
    }

private:
    struct Entry {
        std::uint32_t resource;
        double share;
    };

    [[nodiscard]] std::span<const Entry> path(std::size_t j) const {
        return {entries_.data() + starts_[j], starts_[j + 1] - starts_[j]};
    }

    static double price_of(std::span<const Entry> path, const double* prices) {
        double price = 0;
        for (const Entry& entry : path) {
            price += entry.share * prices[entry.resource];
        }
        return price;
    }

    // Steps after Pock and Chambolle, with each rate counted in the most that it could be.
    void prepare(const Problem& problem) {
        capacities_ = problem.capacities;
        entries_.clear();
        starts_ = {0};
        vals_.clear();
        most_.clear();
        rate_steps_.clear();
        price_steps_.assign(capacities_.size(), 0);
        for (const Demand& demand : problem.demands) {
            vals_.push_back(demand.val);
            most_.push_back(std::min(demand.maximum, rate_alone(problem, demand)));
            double shares = 0;
            for (const Use& use : demand.uses) {
                entries_.push_back({static_cast<std::uint32_t>(use.resource), use.share});
                shares += use.share;
                price_steps_[use.resource] += use.share * most_.back();
            }
            starts_.push_back(entries_.size());
            rate_steps_.push_back(most_.back() / shares);
        }
        next_.rates.resize(vals_.size());
        next_.prices.resize(capacities_.size());
        for (std::size_t i = 0; i < capacities_.size(); ++i) {
            next_.prices[i] = price_steps_[i] > 0 ? next_.prices[i] : 0;
            price_steps_[i] = price_steps_[i] > 0 ? 1 / price_steps_[i] : 0;
        }
    }

    // From `now_` to `next_`. Then `now_` goes twice as far, and a little way back to the anchor.
    // Returns the step's size.
    double step(long epoch) {
        const double pull = 1 / static_cast<double>(epoch + 1);
        double size = 0;
        loads_.assign(capacities_.size(), 0);
        double* const loads = loads_.data();
        for (std::size_t j = 0; j < vals_.size(); ++j) {
            const double before = now_.rates[j];
            const double gain = vals_[j] - price_of(path(j), now_.prices.data());
            const double rate = next_.rates[j] =
                std::clamp(before + rate_steps_[j] / weight_ * gain, 0.0, most_[j]);
            const double reflected = 2 * rate - before;
            size += rate_steps_[j] > 0
                        ? weight_ * (rate - before) * (rate - before) / rate_steps_[j]
                        : 0;
            now_.rates[j] = reflected + pull * (anchor_.rates[j] - reflected);
            // Most flows of a large network are outbid, and load nothing.
            if (std::abs(reflected) > 1e-12 * most_[j]) {
                for (const Entry& entry : path(j)) {
                    loads[entry.resource] += entry.share * reflected;
                }
            }
        }
        for (std::size_t i = 0; i < capacities_.size(); ++i) {
            const double before = now_.prices[i];
            const double price = next_.prices[i] =
                std::max(before + price_steps_[i] * weight_ * (loads[i] - capacities_[i]), 0.0);
            const double reflected = 2 * price - before;
            size += price_steps_[i] > 0
                        ? (price - before) * (price - before) / (weight_ * price_steps_[i])
                        : 0;
            now_.prices[i] = reflected + pull * (anchor_.prices[i] - reflected);
        }
        return std::sqrt(size);
    }

    static double distance(const std::vector<double>& from, const std::vector<double>& to,
                           const std::vector<double>& steps) {
        double sum = 0;
        for (std::size_t i = 0; i < steps.size(); ++i) {
            sum += steps[i] > 0 ? (to[i] - from[i]) * (to[i] - from[i]) / steps[i] : 0;
        }
        return std::sqrt(sum);
    }

    // Whichever side had further to go gets the longer steps.
    void restart() {
        const double rates = distance(anchor_.rates, next_.rates, rate_steps_);
        const double prices = distance(anchor_.prices, next_.prices, price_steps_);
        if (rates > 0 && prices > 0) {
            weight_ = std::clamp(std::sqrt(weight_ * prices / rates), 1e-9, 1e6);
        }
        anchor_ = now_ = next_;
    }

    // Each rate is cut by the worst overload on its path.
    [[nodiscard]] Allocation feasible(const Problem& problem) const {
        Allocation allocation{next_.rates, {}};
        const std::vector<double> loads = loads_of(problem, allocation);
        for (std::size_t j = 0; j < vals_.size(); ++j) {
            double level = 1;
            for (const Entry& entry : path(j)) {
                level = std::max(
                    level, loads[entry.resource] / std::max(capacities_[entry.resource], 1e-300));
            }
            allocation.rates[j] /= level;
        }
        return allocation;
    }

    // At any prices: what the capacities cost, and the most that each flow could gain beyond that.
    [[nodiscard]] double upper_bound() const {
        double bound =
            std::inner_product(capacities_.begin(), capacities_.end(), next_.prices.begin(), 0.0);
        for (std::size_t j = 0; j < vals_.size(); ++j) {
            bound += most_[j] * std::max(vals_[j] - price_of(path(j), next_.prices.data()), 0.0);
        }
        return bound;
    }

    std::vector<double> capacities_;
    std::vector<Entry> entries_;
    std::vector<std::size_t> starts_;
    std::vector<double> vals_;
    std::vector<double> most_;
    std::vector<double> rate_steps_;
    std::vector<double> price_steps_;
    std::vector<double> loads_;
    double weight_ = 1;
    Point anchor_;
    Point now_;
    Point next_;
    double gap_ = 1;
};

}  // namespace

std::unique_ptr<Solver> gradient_solver() {
    return std::make_unique<Gradient>();
}

}  // namespace linmimd::plan
