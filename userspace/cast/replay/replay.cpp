// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/replay/replay.h"

#include <algorithm>
#include <numeric>

#include "cast/replay/policy_players.h"
#include "cast/send/word_policy.h"
#include "model/input_error.h"

namespace linmimd::cast {

std::vector<std::string> usual_policies(std::size_t receivers) {
    return receivers == 1
               ? policy_names()
               : std::vector<std::string>{"coded", "permutation", "greedy-min", "greedy-avg"};
}

std::vector<std::string> all_policies() {
    std::vector<std::string> all = usual_policies(1);
    std::ranges::copy(usual_policies(2), std::back_inserter(all));
    all.emplace_back("fec");
    return all;
}

Replay replay(const Transcript& transcript, const std::vector<std::string>& policies,
              std::size_t backlog, std::uint64_t seed, std::size_t window) {
    constexpr std::size_t kPoints = 500;
    const std::size_t packets = transcript.packets();
    const auto receivers = static_cast<double>(transcript.receivers());
    const auto is_point = [&](std::size_t sent) {
        return (packets - sent) % (1 + (packets - 1) / kPoints) == 0;
    };

    Replay result;
    std::vector<double> best(packets + 1);
    for (std::size_t sent = 1; sent <= packets; ++sent) {
        double arrived = 0;
        for (std::size_t receiver = 0; receiver < transcript.receivers(); ++receiver) {
            arrived += transcript.arrives(sent - 1, receiver) ? 1 : 0;
        }
        best[sent] = best[sent - 1] + arrived / receivers;
        if (is_point(sent)) {
            result.packets.push_back(static_cast<double>(sent));
            result.best.push_back(best[sent]);
        }
    }
    for (const std::string& name : policies) {
        if (transcript.receivers() > 1 && std::ranges::count(policy_names(), name) > 0) {
            throw InputError(name + " is for one receiver; choose from " +
                             join(usual_policies(2), ", "));
        }
        Prefixes& outcome = result.policies.emplace_back(Prefixes{name});
        const std::unique_ptr<Player> player = make_player(name, transcript, seed, window);
        for (std::size_t now = 0, known = 0; known < packets; ++now) {
            while (known < packets && now >= known + transcript.backlog_at(known, backlog)) {
                player->learn(known++);
                const std::vector<std::uint64_t>& prefixes = player->prefixes();
                const double mean =
                    static_cast<double>(std::reduce(prefixes.begin(), prefixes.end())) / receivers;
                outcome.worst_lag = std::max(outcome.worst_lag, best[known] - mean);
                if (is_point(known)) {
                    outcome.mean.push_back(mean);
                    outcome.least.push_back(static_cast<double>(std::ranges::min(prefixes)));
                }
            }
            if (now < packets) {
                player->send(now);
            }
        }
    }
    return result;
}

}  // namespace linmimd::cast
