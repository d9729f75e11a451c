// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "plan/problem.h"

namespace linmimd::plan {

// What every router and connection knows in advance: the constants of Figure 3.2 in Byers,
// "Maximizing Throughput of Reliable Bulk Network Transmissions".
struct Constants {
    Constants(const Problem& problem, double step, double trade_off, bool bold_steps);

    // The share by which a connection raises its rate. The proof needs only that no link's load
    // rises by more than ε/φ of its capacity in a round, and the thesis takes that step always. A
    // bold one divides it by `crowd`, the most of any link on the path that is held by connections
    // which were still rising in the last round; at the start of a phase that counts as 1.
    [[nodiscard]] double step(double crowd) const { return epsilon / (phi * (bold ? crowd : 1)); }

    // A link's price at this share of its capacity: the dual variable x, for each unit of rate.
    [[nodiscard]] double price(double level, double capacity, double log_psi) const;

    double epsilon;
    bool bold;
    double largest_entry = 0;  // of the matrix share ÷ (capacity × val), before it is normalised
    double phi;
    double first_log_psi;
    double last_log_psi;
};

// The routers and connections of the primal-dual algorithm.
class Agents {
public:
    virtual ~Agents() = default;

    // Every connection whose path costs less than its value raises its rate, and that the prices,
    // round after round until none is left.
    virtual void run_phase(double log_psi) = 0;
    // The rates are always feasible, and so are the prices between phases.
    [[nodiscard]] virtual Allocation state() const = 0;
};

// Each keeps its own state, and learns of the others only from messages of a fixed size.
std::unique_ptr<Agents> exchanging_messages(const Problem& problem, const Constants& constants);
// The same arithmetic in the same order, on shared arrays.
std::unique_ptr<Agents> in_sequence(const Problem& problem, const Constants& constants);

// Both start from these rates, which two rounds of messages would find.
Allocation first_rates(const Problem& problem, const Constants& constants);

// One round of a layered multicast: what each edge adds, in order to raise the max-dense subtree by
// one step. Empty if there is no such subtree.
std::vector<double> pump(const Tree& tree, const std::vector<double>& rates,
                         const std::vector<double>& prices, const std::vector<double>& crowds,
                         const Constants& constants);

}  // namespace linmimd::plan
