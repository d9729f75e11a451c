// SPDX-License-Identifier: GPL-2.0-or-later
// How the jobs of a team divide its terms. Each works its own part out from what all have reported.
//
// A cap is filled like a vessel: members that want little get that, and the rest share evenly. A
// member first claims a larger part, and takes it only once the others' claims leave room for it.
//
// Of a guarantee or a weight, a member with the rate x takes x / X, where X is the team's. It then
// bids what one job would. That is content with any division, so members that want more divide
// their parts by the square roots of their rates, which evens them out where they meet one price.
#pragma once

#include <array>
#include <vector>

namespace linmimd::team {

// Out, and in.
template <typename T>
using Ways = std::array<T, 2>;

struct Report {
    Ways<double> rate{};     // bytes a second
    Ways<double> claim{};    // parts of the cap
    Ways<bool> is_held{};    // by its part of the cap
    bool is_hungry = false;  // it would take more
    double fallback = 1;     // its part of every term while it cannot reach the store
};

// The other members.
struct View {
    std::vector<Report> heard;
    std::vector<Report> silent;  // each of these keeps its fallback

    [[nodiscard]] double even_part() const {
        return 1.0 / static_cast<double>(1 + heard.size() + silent.size());
    }
};

// A rate of this much of its cap shows that a member is held by that.
constexpr double kHeld = 0.9;

// The part of the cap to claim next. `cap` is the team's, in bytes a second.
Ways<double> claim_for(const Report& own, const View& others, double cap);
// What may be used of the claim that the others have just been shown.
Ways<double> grant_for(const Report& own, const View& others, const Ways<double>& granted_before);
// A job has one cap for both directions.
double part_of_cap(const Report& own, const View& others, const Ways<double>& granted, double cap);
// Of a guarantee or a weight.
double part_of_bid(const Report& own, const View& others);

}  // namespace linmimd::team
