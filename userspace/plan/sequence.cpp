// SPDX-License-Identifier: GPL-2.0-or-later
// The primal-dual algorithm's fast path. Prices only rise within a phase, so a connection that has
// stopped stays stopped, and a round need visit only those that have not, and their links.
#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

#include "plan/agents.h"

namespace linmimd::plan {
namespace {

class Sequence : public Agents {
public:
    Sequence(const Problem& problem, const Constants& constants)
        : problem_(problem),
          constants_(constants),
          state_(first_rates(problem, constants)),
          levels_(loads_of(problem, state_)),
          touched_in_(levels_.size()),
          touched_(levels_.size() + 1) {
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            levels_[i] /= problem.capacities[i];
        }
        starts_.push_back(0);
        for (const Demand& demand : problem.demands) {
            for (const Use& use : demand.uses) {
                entries_.push_back(
                    {use.resource, use.share, use.share / problem.capacities[use.resource]});
            }
            starts_.push_back(entries_.size());
            vals_.push_back(demand.val);
        }
    }

    void run_phase(double log_psi) override {
        std::iota(touched_.begin(), touched_.end(), 0);
        touched_count_ = levels_.size();
        demands_.resize(vals_.size());
        std::iota(demands_.begin(), demands_.end(), 0);
        trees_.resize(problem_.trees.size());
        std::iota(trees_.begin(), trees_.end(), 0);
        std::ranges::fill(rising_, 1);
        while (touched_count_ > 0) {
            ++state_.rounds;
            for (const std::size_t i : std::span(touched_).first(touched_count_)) {
                state_.prices[i] = constants_.price(levels_[i], problem_.capacities[i], log_psi);
                crowds_[i] = std::exchange(rising_[i], 0);
            }
            touched_count_ = 0;
            keep_if(demands_, [this](std::size_t j) { return raise_demand(j); });
            keep_if(trees_, [this](std::size_t t) { return raise_tree(t); });
        }
    }

    [[nodiscard]] Allocation state() const override { return state_; }

private:
    struct Entry {
        std::size_t resource;
        double share;
        double level;  // what a unit of rate adds to the resource's
    };

    // It asks once for each, in order.
    static void keep_if(std::vector<std::size_t>& list, auto wanted) {
        std::size_t kept = 0;
        for (const std::size_t item : list) {
            list[kept] = item;
            kept += wanted(item) ? 1 : 0;
        }
        list.resize(kept);
    }

    void add_level(std::size_t resource, double increase, double rate, double level) {
        levels_[resource] += increase * level;
        rising_[resource] += rate * level;
        touched_[touched_count_] = resource;
        touched_count_ += touched_in_[resource] != state_.rounds ? 1 : 0;
        touched_in_[resource] = state_.rounds;
    }

    bool raise_demand(std::size_t j) {
        const std::span<const Entry> path(entries_.data() + starts_[j],
                                          starts_[j + 1] - starts_[j]);
        double price = 0;
        for (const Entry& entry : path) {
            price += entry.share * state_.prices[entry.resource];
        }
        if (price >= vals_[j]) {
            return false;
        }
        double crowd = 0;
        for (const Entry& entry : path) {
            crowd = std::max(crowd, crowds_[entry.resource]);
        }
        const double increase = state_.rates[j] * constants_.step(crowd);
        state_.rates[j] += increase;
        for (const Entry& entry : path) {
            add_level(entry.resource, increase, state_.rates[j], entry.level);
        }
        return true;
    }

    bool raise_tree(std::size_t t) {
        const Tree& tree = problem_.trees[t];
        const std::vector<double> added =
            pump(tree, state_.tree_rates[t], state_.prices, crowds_, constants_);
        for (std::size_t e = 0; e < added.size(); ++e) {
            const std::size_t resource = tree.edges[e].resource;
            state_.tree_rates[t][e] += added[e];
            add_level(resource, added[e], state_.tree_rates[t][e],
                      1 / problem_.capacities[resource]);
        }
        return !added.empty();
    }

    const Problem& problem_;
    Constants constants_;

    Allocation state_;
    std::vector<double> levels_;
    std::vector<double> rising_ = levels_;
    std::vector<double> crowds_ = levels_;
    std::vector<Entry> entries_;
    std::vector<std::size_t> starts_;
    std::vector<double> vals_;
    std::vector<std::size_t> demands_;  // those still rising
    std::vector<std::size_t> trees_;
    std::vector<std::uint64_t> touched_in_;  // the last round in which each resource changed
    std::vector<std::size_t> touched_;
    std::size_t touched_count_ = 0;
};

}  // namespace

std::unique_ptr<Agents> in_sequence(const Problem& problem, const Constants& constants) {
    return std::make_unique<Sequence>(problem, constants);
}

}  // namespace linmimd::plan
