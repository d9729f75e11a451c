// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "model/scenario.h"
#include "plan/guarantees.h"

namespace linmimd::plan {

// Puts a demand under so many times a job's terms. `number` is the job's in the problem, and is set
// if it has none yet.
void give_terms(Problem& problem, Demand& demand, const JobSpec& job, double copies,
                std::size_t& number);

// A scenario as a problem, with a resource for each hop, in Mbit/s of frames.
class Formulation {
public:
    // A flow or a multicast's receiver, and where its rate is found.
    struct Member {
        std::string name;
        double val = 0;
        std::size_t index = 0;  // of a demand, or of an edge of the tree
        std::optional<std::size_t> tree{};
        Seconds stop = Seconds::max();
        std::optional<std::size_t> job{};  // of the scenario
        double wanted = 0;                 // its max; 0: no limit
    };

    // With no time, all flows at the links' first rates. Minimums that do not fit are
    // cut. With `keep_idle`, a flow that is not running is still a demand, for nothing.
    Formulation(const Scenario& scenario, std::optional<Seconds> at, bool keep_idle = false);

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const std::vector<Member>& members() const { return members_; }
    [[nodiscard]] bool is_used(Hop hop) const { return used_[hop]; }
    [[nodiscard]] const std::vector<Shortfall>& shortfalls() const { return shortfalls_; }

private:
    void add_flow(const Flow& flow, bool running);
    void add_multicast(const Multicast& multicast);

    const Scenario& scenario_;
    Seconds time_;
    Problem problem_;
    std::vector<Member> members_;
    std::vector<bool> used_;
    std::vector<std::size_t> job_numbers_;
    std::vector<Shortfall> shortfalls_;
};

}  // namespace linmimd::plan
