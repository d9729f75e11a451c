// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/input_error.h"
#include "model/text.h"
#include "plan/dual.h"
#include "plan/fairness.h"
#include "plan/formulation.h"
#include "plan/linear_program.h"
#include "plan/primal_dual.h"

namespace linmimd::plan {
namespace {

// An exact winning value takes another solution, so beyond this many a path's price stands in.
constexpr std::size_t kMostExactWinners = 2000;

class Planner {
public:
    Planner(const Scenario& scenario, const Request& request, std::optional<Seconds> at)
        : scenario_(scenario),
          request_(request),
          formulation_(scenario, at),
          problem_(formulation_.problem()) {
        plan_.at = at.value_or(Seconds(0));
    }

    Plan make() {
        if (!problem_.trees.empty() && request_.objective != Objective::kThroughput) {
            throw InputError("a layered multicast can be planned only for throughput");
        }
        solve();
        plan_.value = value_of(problem_, allocation_);
        plan_.rounds = request_.distributed ? allocation_.rounds : 0;
        loads_ = loads_of(problem_, allocation_);
        list_links();
        for (const Formulation::Member& member : formulation_.members()) {
            plan_.flows.push_back(member.tree ? receiver(member) : flow(member));
        }
        return std::move(plan_);
    }

private:
    void solve() {
        if (request_.objective != Objective::kThroughput) {
            const Utility utility =
                request_.objective == Objective::kTcp ? Utility::kTcp : Utility::kLogarithm;
            allocation_ =
                request_.objective == Objective::kMaxMin
                    ? max_min(problem_)
                    : maximise_utility(problem_, utility,
                                       request_.distributed ? request_.epsilon / 50 : 1e-7,
                                       request_.distributed);
            Allocation minimums{std::vector<double>(problem_.demands.size()), {}};
            add_minimums(problem_, minimums);
            plan_.upper_bound = bound_from(beyond_minimums(problem_), allocation_.prices).value +
                                value_of(problem_, minimums);
        } else if (request_.distributed) {
            Bounded result = approximate_throughput(problem_, request_.epsilon, request_.trade_off,
                                                    request_.messages);
            allocation_ = std::move(result.allocation);
            plan_.upper_bound = result.upper_bound;
        } else {
            allocation_ = program_.emplace(problem_).allocation();
            even_out_ties();
        }
    }

    // The solver gives all to one of several equal demands.
    void even_out_ties() {
        std::map<Demand, std::vector<std::size_t>> alike;
        for (std::size_t j = 0; j < problem_.demands.size(); ++j) {
            alike[problem_.demands[j]].push_back(j);
        }
        for (const auto& [demand, members] : alike) {
            double total = 0;
            for (const std::size_t j : members) {
                total += allocation_.rates[j];
            }
            for (const std::size_t j : members) {
                allocation_.rates[j] = total / static_cast<double>(members.size());
            }
        }
    }

    // How far an approximate answer may leave a link from full, or a price from a value.
    [[nodiscard]] double slack() const { return request_.distributed ? request_.epsilon : 1e-5; }

    [[nodiscard]] bool is_full(Hop hop) const {
        return loads_[hop] >= (1 - slack()) * problem_.capacities[hop];
    }

    void list_links() {
        for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
            if (is_forward(hop) || formulation_.is_used(hop)) {
                plan_.links.push_back({hop, problem_.capacities[hop], loads_[hop],
                                       allocation_.prices[hop], is_full(hop)});
            }
        }
    }

    void consider(Hop hop, std::optional<Hop>& dearest) const {
        if (is_full(hop) && (!dearest || allocation_.prices[hop] > allocation_.prices[*dearest])) {
            dearest = hop;
        }
    }

    std::optional<double> wins_above(std::size_t j) {
        const Demand& demand = problem_.demands[j];
        const double price = path_price(demand, allocation_.prices);
        const double extra = allocation_.rates[j] - demand.minimum;
        const bool outbid = program_ ? extra < 1e-9 * rate_alone(problem_, demand)
                                     : price > demand.val * (1 + slack()) &&
                                           extra < slack() * rate_alone(problem_, demand);
        if (request_.objective != Objective::kThroughput || !outbid) {
            return std::nullopt;
        }
        const auto [entry, added] = winning_values_.try_emplace(j, price);
        if (added && program_ && problem_.demands.size() <= kMostExactWinners) {
            entry->second = program_->winning_value(j);
        }
        return entry->second;
    }

    Plan::Flow flow(const Formulation::Member& member) {
        const Demand& demand = problem_.demands[member.index];
        Plan::Flow planned{member.name, member.val, allocation_.rates[member.index],
                           wins_above(member.index)};
        if (planned.wins_above) {
            *planned.wins_above *= member.val / demand.val;
        }
        for (const Use& use : demand.uses) {
            consider(use.resource, planned.bottleneck);
        }
        return planned;
    }

    [[nodiscard]] Plan::Flow receiver(const Formulation::Member& member) const {
        const Tree& tree = problem_.trees[*member.tree];
        Plan::Flow planned{member.name, member.val,
                           allocation_.tree_rates[*member.tree][member.index]};
        for (std::size_t e = member.index; e != Tree::kRoot; e = tree.edges[e].parent) {
            consider(tree.edges[e].resource, planned.bottleneck);
        }
        return planned;
    }

    const Scenario& scenario_;
    Request request_;
    Formulation formulation_;
    const Problem& problem_;
    std::optional<LinearProgram> program_;
    Allocation allocation_;
    std::vector<double> loads_;
    std::map<std::size_t, double> winning_values_;
    Plan plan_;
};

}  // namespace

Plan make_plan(const Scenario& scenario, const Request& request, std::optional<Seconds> at) {
    return Planner(scenario, request, at).make();
}

std::vector<Plan> make_timeline(const Scenario& scenario, const Request& request) {
    constexpr std::size_t kMostRows = 2'000'000;
    std::vector<Seconds> times = scenario.times_of_change();
    times.pop_back();
    if (times.size() * (scenario.flows.size() + scenario.links.size()) > kMostRows) {
        throw InputError(
            fmt::format("a timeline may have at most {} rows of flows and links", kMostRows));
    }
    std::vector<Plan> plans;
    plans.reserve(times.size());
    for (const Seconds time : times) {
        plans.push_back(make_plan(scenario, request, time));
    }
    return plans;
}

}  // namespace linmimd::plan
