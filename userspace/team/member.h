// SPDX-License-Identifier: GPL-2.0-or-later
// One job's dealings with its team. The team is a hash in the store, in which each member rewrites
// a field of its own, and reads all. Members need no common clock: a field is fresh while it
// changes.
#pragma once

#include <map>
#include <optional>

#include "model/terms.h"
#include "team/share.h"
#include "team/store.h"

namespace linmimd::team {

// Between two reports.
constexpr Seconds kPeriod{0.5};
constexpr std::size_t kMostMembers = 4096;

// What a job has until it has heard from its team.
Terms first_terms(const Terms& team);

class Member {
public:
    struct Traffic {
        Ways<Rate> rate{};
        bool is_hungry = false;
    };
    struct Standing {
        std::size_t members = 1;  // with this one
        std::size_t silent = 0;
        std::size_t garbled = 0;  // fields that are no reports
        Ways<Rate> rate{};        // of those that were heard
    };

    // `name` is unique in the team, and outlasts the agent.
    Member(const std::string& team, std::string name);

    // Times are of any steady clock. Each period has a report, and its replies if those come.
    [[nodiscard]] std::vector<Command> report(const Traffic& traffic, const Terms& team,
                                              Seconds now);
    // Throws if the store has refused.
    void hear(std::span<const Reply> replies, const Terms& team, Seconds now);
    [[nodiscard]] std::vector<Command> leave() const;

    // Its part of the team's terms. Nothing until it has heard from the store.
    [[nodiscard]] std::optional<Terms> terms(const Terms& team, Seconds now) const;
    [[nodiscard]] Standing standing() const;

private:
    struct Peer {
        std::string text;
        Report report;
        Seconds changed{};
        bool is_lost = false;  // it went with the store's data, and so may still be there
    };
    struct Parts {
        double cap = 0;
        double bid = 0;
    };

    [[nodiscard]] std::vector<Command> write_field(const std::string& text) const;
    void read_fields(const Reply& hash, bool was_emptied, Seconds now);
    [[nodiscard]] Parts parts(Seconds now) const;

    std::string key_;
    std::string name_;
    std::uint64_t reports_ = 0;
    Report own_;
    Ways<int> rounds_held_{};
    Ways<double> granted_{};
    Parts parts_;
    std::optional<Seconds> heard_;
    std::map<std::string, Peer> peers_;
    std::map<std::string, Seconds> farewells_;  // when each was first seen
    std::vector<std::string> forgotten_;
    std::size_t garbled_ = 0;
    View view_;
};

}  // namespace linmimd::team
