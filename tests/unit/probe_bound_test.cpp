// SPDX-License-Identifier: GPL-2.0-or-later
// The probe's bound against the solver, on fluid networks in any state in which every path loses.
#include "plan/solver.h"
#include "probe/estimate.h"
#include "unit/property.h"

using namespace linmimd;
using namespace linmimd::probe;
using namespace linmimd::test;

namespace {

// Each link's capacity is what passes it. A path crosses its links in the order of their numbers.
struct Network {
    explicit Network(std::size_t links) { problem.capacities.resize(links); }

    void add(double val, double sent, const std::vector<std::pair<std::size_t, double>>& losses) {
        plan::Demand& demand = problem.demands.emplace_back(plan::Demand{val});
        double left = sent;
        for (const auto& [link, loss] : losses) {
            left *= 1 - loss;
            problem.capacities[link] += 8000 * left;
            demand.uses.push_back({link});
        }
        paths.push_back({val, 1000, {sent, left, 1, sent}});
    }
    [[nodiscard]] double optimum() const { return value_of(problem, maximise_throughput(problem)); }
    [[nodiscard]] double bound(Sharing sharing) const {
        return upper_bound(paths, sharing).value().bits_per_second;
    }

    plan::Problem problem;
    std::vector<Sample> paths;
};

}  // namespace

TEST_CASE("the bound holds on any network whose links lose evenly") {
    for_all(200, [] {
        std::vector<double> losses(pick(1, 6));
        std::ranges::generate(losses, [] { return pick_log_uniform(0.003, 0.3); });
        Network network(losses.size());
        for (long path = pick(1, 12); path > 0; --path) {
            std::vector<std::pair<std::size_t, double>> hops;
            for (std::size_t link = pick(0, std::ssize(losses) - 1); link < losses.size();
                 link += pick(1, 4)) {
                hops.emplace_back(link, losses[link]);
            }
            network.add(pick_uniform(0.05, 1), pick_log_uniform(1e4, 1e8), hops);
        }
        RC_ASSERT(network.bound(Sharing::kEven) >= network.optimum());
        RC_ASSERT(network.bound(Sharing::kUnknown) >= network.bound(Sharing::kEven) * (1 - 1e-9));
    });
}

TEST_CASE("the bound holds however a bottleneck divides its losses") {
    for_all(300, [] {
        Network network(3);
        for (long path = pick(1, 8); path > 0; --path) {
            network.add(pick_uniform(0.05, 1), pick_log_uniform(1e4, 1e8),
                        {{pick(0, 2), pick_log_uniform(0.003, 0.3)}});
        }
        RC_ASSERT(network.bound(Sharing::kUnknown) >= network.optimum());
    });
}

TEST_CASE("a dear path that uneven loss has locked out still counts in the bound") {
    Network network(1);
    network.add(0.4, 1e7, {{0, 0.024}});
    network.add(1, 1e4, {{0, 0.08}});
    CHECK(network.bound(Sharing::kEven) < 0.5 * network.optimum());
    CHECK(network.bound(Sharing::kUnknown) == Approx(1.02 * network.optimum()).epsilon(0.02));
}
