// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"
#include "plan/dual.h"
#include "plan/fairness.h"
#include "plan/formulation.h"
#include "plan/primal_dual.h"
#include "plan/solver.h"

namespace linmimd::plan {
namespace {

// An exact winning value takes another solution, so beyond this many a path's price stands in.
constexpr std::size_t kMostExactWinners = 2000;

constexpr std::size_t kMostUpgrades = 20;

bool is_central(const Request& request) {
    return request.objective == Objective::kThroughput && !request.distributed;
}

class Planner {
public:
    // The solver is made if there is none, and then lasts from one moment to the next.
    Planner(const Scenario& scenario, const Request& request, std::optional<Seconds> at,
            std::unique_ptr<Solver>& solver, bool exact_winners = true)
        : scenario_(scenario),
          request_(request),
          formulation_(scenario, at, is_central(request)),
          problem_(formulation_.problem()),
          solver_(solver),
          exact_winners_(exact_winners && problem_.demands.size() <= kMostExactWinners) {
        if (!problem_.trees.empty() && request_.objective != Objective::kThroughput) {
            throw InputError("a layered multicast can be planned only for throughput");
        }
        if (!problem_.jobs.empty() && (!is_central(request) || !problem_.trees.empty())) {
            throw InputError(
                "a [[job]] or a weight can be planned only for throughput, by the exact method, "
                "and with no layered multicast");
        }
        if (is_central(request)) {
            solve_centrally();
        } else {
            solve_by_prices(without_maximums(problem_));
        }
    }

    [[nodiscard]] std::uint64_t rounds() const { return allocation_.rounds; }

    // Without the flows that have stopped by then.
    Plan make(Seconds at) {
        std::vector<Formulation::Member> members = formulation_.members();
        std::erase_if(members, [&](const Formulation::Member& member) {
            if (member.stop <= at) {
                allocation_.rates[member.index] = 0;
            }
            return member.stop <= at;
        });
        Plan plan{at,
                  value_of(problem_, allocation_),
                  {},
                  {},
                  request_.distributed ? allocation_.rounds : 0,
                  upper_bound_,
                  curve_,
                  std::vector<double>(scenario_.jobs.size()),
                  formulation_.shortfalls()};
        loads_ = loads_of(problem_, allocation_);
        list_links(plan);
        for (const Formulation::Member& member : members) {
            plan.flows.push_back(member.tree ? receiver(member) : flow(member));
            plan.flows.back().wanted = member.wanted;
            if (member.job) {
                plan.job_rates[*member.job] += plan.flows.back().rate;
            }
        }
        if (request_.upgrades && solver_) {
            weigh_upgrades(plan);
        }
        return plan;
    }

private:
    void solve_centrally() {
        if (!solver_) {
            solver_ = Solver::suited_to(problem_);
        }
        allocation_ = solver_->solve(problem_);
        upper_bound_ =
            solver_->gap() > 0 ? value_of(problem_, allocation_) / (1 - solver_->gap()) : 0;
        even_out_ties();
    }

    void solve_by_prices(const Problem& problem) {
        if (request_.objective == Objective::kThroughput) {
            Bounded result =
                request_.local_estimates
                    ? approximate_from_local_estimates(problem, request_.epsilon, request_.messages)
                    : approximate_throughput(problem, request_.epsilon, request_.trade_off,
                                             request_.messages);
            allocation_ = std::move(result.allocation);
            upper_bound_ = result.upper_bound;
            curve_ = std::move(result.curve);
            return;
        }
        const Utility utility =
            request_.objective == Objective::kTcp ? Utility::kTcp : Utility::kLogarithm;
        allocation_ = request_.objective == Objective::kMaxMin
                          ? max_min(problem)
                          : maximise_utility(problem, utility,
                                             request_.distributed ? request_.epsilon / 50 : 1e-7,
                                             request_.distributed);
        if (request_.distributed) {
            Allocation minimums{std::vector<double>(problem.demands.size()), {}};
            add_minimums(problem, minimums);
            upper_bound_ = bound_from(beyond_minimums(problem), allocation_.prices).value +
                           value_of(problem, minimums);
        }
    }

    // A price holds only for the first bit more, so each of these is solved again. That takes an
    // exact solver, since the gain is small beside the whole.
    void weigh_upgrades(Plan& plan) {
        std::vector<Plan::Link*> dear;
        for (Plan::Link& link : plan.links) {
            if (link.price > 0 && upper_bound_ == 0) {
                dear.push_back(&link);
            }
        }
        std::ranges::stable_sort(dear, std::greater(), [](const Plan::Link* link) {
            return link->price * link->capacity;
        });
        dear.resize(std::min(dear.size(), kMostUpgrades));
        for (Plan::Link* link : dear) {
            Problem wider = problem_;
            wider.capacities[link->hop] *= 1.1;
            link->upgrade_worth =
                std::max(value_of(wider, solver_->solve(wider)) - plan.value, 0.0);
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
    [[nodiscard]] double slack() const {
        return request_.distributed ? request_.epsilon : upper_bound_ > 0 ? 1e-2 : 1e-5;
    }

    [[nodiscard]] bool is_full(Hop hop) const {
        return loads_[hop] >= (1 - slack()) * problem_.capacities[hop];
    }

    void list_links(Plan& plan) const {
        for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
            if (is_forward(hop) || formulation_.is_used(hop)) {
                plan.links.push_back({hop, problem_.capacities[hop], loads_[hop],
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
        const bool outbid = solver_ ? extra < 1e-9 * rate_alone(problem_, demand)
                                    : price > demand.val * (1 + slack()) &&
                                          extra < slack() * rate_alone(problem_, demand);
        if (request_.objective != Objective::kThroughput || !outbid ||
            demand.minimum == demand.maximum || demand.job != Job::kNone) {
            return std::nullopt;
        }
        const auto [entry, added] = winning_values_.try_emplace(j, price);
        if (added && solver_ && exact_winners_) {
            entry->second = solver_->winning_value(problem_, j).value_or(price);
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
    std::unique_ptr<Solver>& solver_;
    bool exact_winners_;
    double upper_bound_ = 0;
    std::vector<Milestone> curve_;
    Allocation allocation_;
    std::vector<double> loads_;
    std::map<std::size_t, double> winning_values_;
};

std::vector<Seconds> times_to_plan(const Scenario& scenario) {
    constexpr std::size_t kMostRows = 2'000'000;
    std::vector<Seconds> times = scenario.times_of_change();
    times.pop_back();
    if (times.size() * (scenario.flows.size() + scenario.links.size()) > kMostRows) {
        throw InputError(
            fmt::format("a timeline may have at most {} rows of flows and links", kMostRows));
    }
    return times;
}

}  // namespace

Plan make_plan(const Scenario& scenario, const Request& request, std::optional<Seconds> at) {
    std::unique_ptr<Solver> solver;
    return Planner(scenario, request, at, solver).make(at.value_or(Seconds(0)));
}

std::vector<Plan> make_timeline(const Scenario& scenario, const Request& request) {
    const std::vector<Seconds> times = times_to_plan(scenario);
    const bool exact_winners = times.size() * scenario.flows.size() <= 10 * kMostExactWinners;
    std::unique_ptr<Solver> solver;
    std::vector<Plan> plans;
    plans.reserve(times.size());
    for (const Seconds time : times) {
        note_progress("the timeline", time / scenario.duration);
        plans.push_back(Planner(scenario, request, time, solver, exact_winners).make(time));
    }
    return plans;
}

std::vector<Plan> make_background_timeline(const Scenario& scenario, const Request& request,
                                           Seconds round) {
    const std::vector<Seconds> times = times_to_plan(scenario);
    std::unique_ptr<Solver> none;
    std::unique_ptr<Planner> in_force;
    std::vector<Plan> plans{Plan{}};
    const auto note_departures = [&](Seconds until) {
        for (auto time = std::ranges::upper_bound(times, plans.back().at);
             in_force && time != times.end() && *time < until; ++time) {
            if (Plan plan = in_force->make(*time); plan.flows.size() < plans.back().flows.size()) {
                plans.push_back(std::move(plan));
            }
        }
    };
    for (Seconds start{}; start < scenario.duration;) {
        auto run = std::make_unique<Planner>(scenario, request, start, none);
        const Seconds length = round * std::max<std::uint64_t>(run->rounds(), 1);
        if (start + length >= scenario.duration) {
            break;
        }
        note_departures(start + length);
        in_force = std::move(run);
        plans.push_back(in_force->make(start + length));
        // Until something changes, each run would give the same answer.
        const auto change = std::ranges::upper_bound(times, start);
        start = change == times.end()
                    ? scenario.duration
                    : std::max(*change, start + length * std::ceil((*change - start) / length));
    }
    note_departures(scenario.duration);
    return plans;
}

}  // namespace linmimd::plan
