// SPDX-License-Identifier: GPL-2.0-or-later
#include "plan/formulation.h"

#include <algorithm>
#include <map>

namespace linmimd::plan {

void give_terms(Problem& problem, Demand& demand, const JobSpec& job, double copies,
                std::size_t& number) {
    if (job.is_simple()) {
        demand.minimum = copies * job.minimum.mbps();
        return;
    }
    if (number == Job::kNone) {
        number = problem.jobs.size();
        problem.jobs.push_back({copies * job.minimum.mbps(),
                                job.maximum > Rate{} ? job.maximum.mbps() : INFINITY,
                                copies * job.weight.mbps()});
    }
    demand.job = number;
}

Formulation::Formulation(const Scenario& scenario, std::optional<Seconds> at, bool keep_idle)
    : scenario_(scenario),
      time_(at.value_or(Seconds(0))),
      used_(scenario.hop_count()),
      job_numbers_(scenario.jobs.size(), Job::kNone) {
    for (const Rate capacity : scenario.capacities_at(at)) {
        // The solvers divide by capacities, and cross traffic can take all of one.
        problem_.capacities.push_back(std::max(capacity.mbps(), 1e-12));
    }
    for (const Flow& flow : scenario.flows) {
        if (const bool running = !at || flow.active_at(*at);
            !flow.is_udp() && (running || keep_idle)) {
            add_flow(flow, running);
        }
    }
    for (const Multicast& multicast : scenario.multicasts) {
        add_multicast(multicast);
    }
    shortfalls_ = fit_guarantees(problem_);
}

void Formulation::add_flow(const Flow& flow, bool running) {
    // A round trip of 0 would give TCP's objective no bound.
    Demand demand{flow.val, {}, 0, std::max(scenario_.round_trip(flow, time_).count(), 1e-6)};
    if (flow.job) {
        give_terms(problem_, demand, scenario_.jobs[*flow.job], 1, job_numbers_[*flow.job]);
    }
    for (std::size_t i = 0; i < flow.path.size(); ++i) {
        demand.uses.push_back({flow.path[i], flow.shares.empty() ? 1 : flow.shares[i]});
        used_[flow.path[i]] = used_[flow.path[i]] || running;
    }
    if (running) {
        demand.maximum = flow.maximum > Rate{} ? flow.maximum.mbps() : INFINITY;
        members_.push_back({flow.name,
                            flow.val,
                            problem_.demands.size(),
                            {},
                            flow.stop,
                            flow.job,
                            flow.maximum.mbps()});
    } else {
        demand.minimum = demand.maximum = 0;
    }
    problem_.demands.push_back(std::move(demand));
}

void Formulation::add_multicast(const Multicast& multicast) {
    Tree tree;
    Demand whole{0, {}, 0, 1e-6};
    std::map<Hop, std::size_t> edges;
    for (const std::vector<Hop>& path : multicast.paths) {
        std::size_t edge = Tree::kRoot;
        for (const Hop hop : path) {
            const auto [entry, added] = edges.try_emplace(hop, tree.edges.size());
            if (added) {
                tree.edges.push_back({edge, hop});
                whole.uses.push_back({hop});
                used_[hop] = true;
            }
            edge = entry->second;
        }
        tree.edges[edge].val = multicast.val;
        whole.val += multicast.val;
        whole.round_trip = std::max(
            whole.round_trip, scenario_.round_trip({.name = {}, .path = path}, time_).count());
        const std::string name =
            multicast.name + " → " + scenario_.nodes[scenario_.head(path.back())];
        members_.push_back(multicast.layered
                               ? Member{name, multicast.val, edge, problem_.trees.size()}
                               : Member{name, multicast.val, problem_.demands.size()});
    }
    if (multicast.layered) {
        problem_.trees.push_back(std::move(tree));
    } else {
        problem_.demands.push_back(std::move(whole));
    }
}

}  // namespace linmimd::plan
