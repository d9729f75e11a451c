// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "model/scenario.h"
#include "plan/problem.h"

namespace linmimd::plan {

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
    };

    // With no time, all flows at the links' first rates. Minimums that do not fit are an
    // InputError. With `keep_idle`, a flow that is not running is still a demand, for nothing.
    Formulation(const Scenario& scenario, std::optional<Seconds> at, bool keep_idle = false);

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const std::vector<Member>& members() const { return members_; }
    [[nodiscard]] bool is_used(Hop hop) const { return used_[hop]; }

private:
    void add_flow(const Flow& flow, bool running);
    void add_multicast(const Multicast& multicast);
    void check_minimums() const;

    const Scenario& scenario_;
    Problem problem_;
    std::vector<Member> members_;
    std::vector<bool> used_;
};

}  // namespace linmimd::plan
