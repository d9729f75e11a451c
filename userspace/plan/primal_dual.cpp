// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/primal_dual.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "model/notices.h"
#include "plan/agents.h"
#include "plan/dual.h"

namespace linmimd::plan {
namespace {

// The special form of section 3.4, which keeps the spread of the matrix, and so the time taken,
// under (m / ε)². It leaves out demands that could add next to nothing, and lets none pass a link
// for next to nothing. Its rates are feasible for the original.
class SpecialForm {
public:
    SpecialForm(const Problem& original, double epsilon)
        : original_(original), problem_{original.capacities, {}, original.trees} {
        double most = 0;  // the optimum is from this to m times this
        for (const Demand& demand : original.demands) {
            most = std::max(most, demand.val * rate_alone(original, demand));
        }
        const auto m = static_cast<double>(original.capacities.size());
        for (std::size_t j = 0; j < original.demands.size(); ++j) {
            Demand demand = original.demands[j];
            if (demand.val * rate_alone(original, demand) < epsilon * most / m) {
                continue;
            }
            for (Use& use : demand.uses) {
                use.share = std::max(use.share, epsilon / (most * m) *
                                                    original.capacities[use.resource] * demand.val);
            }
            problem_.demands.push_back(std::move(demand));
            origins_.push_back(j);
        }
    }

    [[nodiscard]] const Problem& problem() const { return problem_; }

    [[nodiscard]] Allocation restore(Allocation allocation) const {
        std::vector<double> rates(original_.demands.size());
        for (std::size_t j = 0; j < origins_.size(); ++j) {
            rates[origins_[j]] = allocation.rates[j];
        }
        allocation.rates = std::move(rates);
        return allocation;
    }

private:
    const Problem& original_;
    Problem problem_;
    std::vector<std::size_t> origins_;
};

// Reads a better answer off the phases than their last state. The first ones leave some rate with
// connections that then lose, and any one phase's prices are rough. So it takes only what the
// recent ones added, scaled up to fill the links, and the mean of their prices.
class RecentPhases {
public:
    static constexpr int kFittingRounds = 4;

    void add(const Allocation& state) {
        if (prices_.empty()) {
            prices_.resize(state.prices.size());
        }
        std::ranges::transform(prices_, state.prices, prices_.begin(), std::plus());
        // The window holds from a half to three quarters of all phases.
        if (std::has_single_bit(++phases_)) {
            older_ = std::exchange(newer_, {state, prices_, phases_});
        }
    }

    [[nodiscard]] Allocation answer(const Problem& problem, Allocation state) const {
        // A trace of the rest stays, so that a connection can still fill a link that is left free.
        const auto forget = [](std::vector<double>& rates, const std::vector<double>& before) {
            for (std::size_t j = 0; j < before.size(); ++j) {
                rates[j] -= 0.999 * before[j];
            }
        };
        forget(state.rates, older_.state.rates);
        for (std::size_t t = 0; t < older_.state.tree_rates.size(); ++t) {
            forget(state.tree_rates[t], older_.state.tree_rates[t]);
        }
        for (int round = 0; round < kFittingRounds; ++round) {
            fit_to_capacities(problem, state);
        }
        for (std::size_t i = 0; i < older_.prices.size(); ++i) {
            state.prices[i] =
                (prices_[i] - older_.prices[i]) / static_cast<double>(phases_ - older_.phases);
        }
        return state;
    }

private:
    struct Mark {
        Allocation state;
        std::vector<double> prices;
        std::uint64_t phases = 0;
    };
    std::vector<double> prices_;  // summed over all phases
    std::uint64_t phases_ = 0;
    Mark older_;
    Mark newer_;
};

}  // namespace

Bounded run_pass(const Problem& problem, const Pass& pass) {
    if (problem.demands.empty() && problem.trees.empty()) {
        return {{{}, std::vector<double>(problem.capacities.size())}};
    }
    // The bound is on the original, so the special form's own error is kept small beside the goal.
    const SpecialForm special(problem, pass.step * pass.step / 16);
    const Constants constants(special.problem(), pass.step, pass.trade_off, pass.bold);
    const auto agents =
        (pass.messages ? exchanging_messages : in_sequence)(special.problem(), constants);
    const auto phases = static_cast<long>((constants.last_log_psi - constants.first_log_psi) /
                                          std::log1p(pass.step)) +
                        1;
    const long looks_every = std::max(1L, phases / 50);

    Bounded best{{}, INFINITY};
    double best_value = -1;
    std::vector<double> best_prices;
    const auto consider = [&](const Allocation& allocation) {
        if (Bound bound = bound_from(problem, allocation.prices); bound.value < best.upper_bound) {
            best.upper_bound = bound.value;
            best_prices = std::move(bound.prices);
        }
        if (const double value = value_of(problem, allocation); value > best_value) {
            best_value = value;
            best.allocation = allocation;
        }
    };
    RecentPhases recent;
    std::uint64_t rounds = 0;
    std::uint64_t extra_rounds = 0;
    for (long phase = 0; phase < phases && best.upper_bound > (1 + pass.enough) * best_value;
         ++phase) {
        agents->run_phase(constants.first_log_psi +
                          static_cast<double>(phase) * std::log1p(pass.step));
        const Allocation state = special.restore(agents->state());
        rounds = state.rounds;
        recent.add(state);
        if ((phases - 1 - phase) % looks_every == 0) {
            note_progress("phases", static_cast<double>(phase) / static_cast<double>(phases));
            best.curve.push_back({rounds + extra_rounds, value_of(problem, state),
                                  bound_from(problem, state.prices).value});
        }
        if (pass.enough == 0) {
            consider(state);
        } else if ((phases - 1 - phase) % looks_every == 0) {
            consider(state);
            consider(recent.answer(problem, state));
            extra_rounds += RecentPhases::kFittingRounds;
        }
    }
    best.allocation.prices = std::move(best_prices);
    best.allocation.rounds = rounds + extra_rounds;
    return best;
}

Bounded approximate_throughput(const Problem& problem, double epsilon, double trade_off,
                               bool messages) {
    const Problem rest = beyond_minimums(problem);
    const double coarse = std::min(2.5 * epsilon, 0.5);
    Pass pass{trade_off > 0 ? std::sqrt(1 + epsilon - trade_off) - 1 : coarse,
              trade_off > 0 ? trade_off : coarse, messages, epsilon, true};
    // By Theorem 8 this ends, at the latest when r + (1 + ε)² is under the goal.
    for (std::uint64_t rounds = 0;; pass.step /= 1.6, pass.trade_off /= 1.6) {
        Bounded result = run_pass(rest, pass);
        rounds += result.allocation.rounds;
        const double gap = result.upper_bound - value_of(rest, result.allocation);
        add_minimums(problem, result.allocation);
        const double value = value_of(problem, result.allocation);
        if (gap <= epsilon * value) {
            for (Milestone& point : result.curve) {
                const double minimums = value - (result.upper_bound - gap);
                point = {point.rounds + rounds - result.allocation.rounds, point.value + minimums,
                         point.bound + minimums};
            }
            result.allocation.rounds = rounds;
            result.upper_bound = value + std::max(gap, 0.0);
            return result;
        }
    }
}

}  // namespace linmimd::plan
