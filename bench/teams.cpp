// SPDX-License-Identifier: GPL-2.0-or-later
// What a fleet costs its store, with the agent's own client.
#include <fmt/core.h>
#include <linmimd/job_admin.h>

#include <ctime>
#include <deque>

#include "bench/tools.h"
#include "support/redis.h"
#include "team/member.h"

namespace linmimd::bench {
namespace {

constexpr int kAgents = 5000;
constexpr int kTeamCount = 100;
constexpr int kRounds = 20;

Seconds cpu_time(pid_t pid) {
    clockid_t clock = 0;
    timespec time{};
    clock_getcpuclockid(pid, &clock);
    clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

// The part of a core, in %.
double store_load(int teams_of_each) {
    const test::Redis redis({"--port", "PORT", "--maxclients", std::to_string(2 * kAgents)});
    const Terms terms{.max = Rate::from_mbps(1000)};
    std::deque<team::Store> stores;
    std::vector<std::vector<team::Member>> members(kAgents);
    for (int agent = 0; agent < kAgents; ++agent) {
        stores.emplace_back(team::StoreOptions{"redis://" + redis.place()});
        for (int k = 0; k < teams_of_each; ++k) {
            members[agent].emplace_back(std::to_string((agent + k) % kTeamCount),
                                        fmt::format("{:036}/{}", agent, LINMIMD_RUN_JOBS + k));
        }
    }
    Seconds before{};
    for (int round = -2; round < kRounds; ++round) {
        const Seconds now = round * team::kPeriod;
        before = round <= 0 ? cpu_time(redis.pid()) : before;
        for (int agent = 0; agent < kAgents; ++agent) {
            std::vector<team::Command> commands;
            for (team::Member& member : members[agent]) {
                std::ranges::move(member.report({{Rate::from_mbps(10 + agent % 17)}}, terms, now),
                                  std::back_inserter(commands));
            }
            const std::vector<team::Reply> replies = stores[agent].ask(commands);
            const std::size_t each = replies.size() / teams_of_each;
            for (int k = 0; k < teams_of_each; ++k) {
                members[agent][k].hear(std::span(replies).subspan(k * each, each), terms, now);
            }
        }
    }
    return 100 * (cpu_time(redis.pid()) - before) / (kRounds * team::kPeriod);
}

}  // namespace

std::string team_table() {
    sys::raise_descriptor_limit();
    Rows rows{{"Teams of each agent", "Members of each team", "The store's load, % of a core"}};
    for (const int teams : {1, 2}) {
        rows.push_back({std::to_string(teams), std::to_string(teams * kAgents / kTeamCount),
                        figure({store_load(teams), store_load(teams), store_load(teams)}, 0)});
    }
    return markdown_table(rows);
}

}  // namespace linmimd::bench
