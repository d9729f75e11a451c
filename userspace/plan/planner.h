// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>

#include "model/scenario.h"
#include "plan/guarantees.h"
#include "plan/primal_dual.h"

namespace linmimd::plan {

enum class Objective { kThroughput, kProportional, kMaxMin, kTcp };

struct Request {
    Objective objective = Objective::kThroughput;
    bool distributed = false;
    double epsilon = 0.05;
    double trade_off = 0;   // see approximate_throughput()
    bool messages = false;  // and not the fast path
    bool local_estimates = false;
    bool upgrades = false;  // find what more of the dearest links would be worth
};

// Rates count frames, in Mbit/s.
struct Plan {
    struct Flow {
        std::string name;
        double val = 0;
        double rate = 0;
        std::optional<double> wins_above{};  // if it is outbid; may be infinite
        std::optional<Hop> bottleneck{};     // the dearest full link on its path
        double wanted = 0;                   // its max; 0: no limit
    };
    struct Link {
        Hop hop = 0;
        double capacity = 0;
        double load = 0;
        double price = 0;
        bool bottleneck = false;
        std::optional<double> upgrade_worth{};  // the value that a tenth more capacity would add
    };

    Seconds at{};
    double value = 0;
    std::vector<Flow> flows{};  // and then each multicast's receivers
    std::vector<Link> links{};  // every link's first direction, and its second if that is used
    std::uint64_t rounds = 0;   // if it was distributed
    double upper_bound = 0;     // 0: the value is exact
    std::vector<Milestone> curve{};
    std::vector<double> job_rates{};      // one for each of the scenario's
    std::vector<Shortfall> overbooked{};  // hops on which guarantees do not fit
};

// For all flows at the links' first rates, or else for one moment. Throws InputError.
Plan make_plan(const Scenario& scenario, const Request& request, std::optional<Seconds> at = {});

// A new plan whenever a flow comes or goes, or a rate changes.
std::vector<Plan> make_timeline(const Scenario& scenario, const Request& request);

// Section 3.6 of Byers's thesis. The distributed algorithm runs over and over, with rounds of this
// length, and flows move to each answer when it is ready. A newcomer waits for the next run.
std::vector<Plan> make_background_timeline(const Scenario& scenario, const Request& request,
                                           Seconds round);

}  // namespace linmimd::plan
