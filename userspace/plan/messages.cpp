// SPDX-License-Identifier: GPL-2.0-or-later
// The primal-dual algorithm as Figures 3.3 and 3.4 have it, with phases in step everywhere.
#include <algorithm>

#include "plan/agents.h"

namespace linmimd::plan {
namespace {

// It goes out along a path with the connection's increase and new rate, and gathers the rest on the
// way back.
struct Message {
    double increase = 0;
    double rate = 0;
    double price = 0;
    double crowd = 0;
};

class Router {
public:
    Router(double capacity, double load) : capacity_(capacity), level_(load / capacity) {}

    void pass_outward(const Message& message, double share) {
        level_ += message.increase * (share / capacity_);
        rising_ += message.rate * (share / capacity_);
    }
    void update(const Constants& constants, double log_psi, bool new_phase) {
        price_ = constants.price(level_, capacity_, log_psi);
        crowd_ = new_phase ? 1 : rising_;
        rising_ = 0;
    }
    void pass_back(Message& message, double share) const {
        message.price += share * price_;
        message.crowd = std::max(message.crowd, crowd_);
    }

private:
    double capacity_;
    double level_;
    double rising_ = 0;
    double price_ = 0;
    double crowd_ = 1;
};

struct Connection {
    const Demand* demand;
    double rate;
    Message message{};
};

class Network : public Agents {
public:
    Network(const Problem& problem, const Constants& constants)
        : problem_(problem), constants_(constants), state_(first_rates(problem, constants)) {
        const std::vector<double> loads = loads_of(problem, state_);
        for (std::size_t i = 0; i < loads.size(); ++i) {
            routers_.emplace_back(problem.capacities[i], loads[i]);
        }
        for (std::size_t j = 0; j < problem.demands.size(); ++j) {
            connections_.push_back({&problem.demands[j], state_.rates[j]});
        }
    }

    void run_phase(double log_psi) override {
        answer(log_psi, true);
        while (send_increases()) {
            answer(log_psi, false);
        }
    }

    [[nodiscard]] Allocation state() const override {
        Allocation now = state_;
        std::ranges::transform(connections_, now.rates.begin(), &Connection::rate);
        return now;
    }

private:
    void answer(double log_psi, bool new_phase) {
        ++state_.rounds;
        for (std::size_t i = 0; i < routers_.size(); ++i) {
            routers_[i].update(constants_, log_psi, new_phase);
            // A tree's routers merge their children's answers; pump() does that sum for them.
            Message message;
            routers_[i].pass_back(message, 1);
            state_.prices[i] = message.price;
            crowds_[i] = message.crowd;
        }
        for (Connection& connection : connections_) {
            connection.message = {};
            for (const Use& use : connection.demand->uses) {
                routers_[use.resource].pass_back(connection.message, use.share);
            }
        }
    }

    bool send_increases() {
        bool any = false;
        for (Connection& connection : connections_) {
            if (connection.message.price < connection.demand->val) {
                any = true;
                connection.message.increase =
                    connection.rate * constants_.step(connection.message.crowd);
                connection.message.rate = connection.rate += connection.message.increase;
                for (const Use& use : connection.demand->uses) {
                    routers_[use.resource].pass_outward(connection.message, use.share);
                }
            }
        }
        for (std::size_t t = 0; t < problem_.trees.size(); ++t) {
            const Tree& tree = problem_.trees[t];
            const std::vector<double> added =
                pump(tree, state_.tree_rates[t], state_.prices, crowds_, constants_);
            for (std::size_t e = 0; e < added.size(); ++e) {
                any = true;
                state_.tree_rates[t][e] += added[e];
                routers_[tree.edges[e].resource].pass_outward({added[e], state_.tree_rates[t][e]},
                                                              1);
            }
        }
        return any;
    }

    const Problem& problem_;
    Constants constants_;
    Allocation state_;
    std::vector<double> crowds_ = std::vector<double>(state_.prices.size());
    std::vector<Router> routers_;
    std::vector<Connection> connections_;
};

}  // namespace

std::unique_ptr<Agents> exchanging_messages(const Problem& problem, const Constants& constants) {
    return std::make_unique<Network>(problem, constants);
}

}  // namespace linmimd::plan
