// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/replay/replay.h"

#include <catch2/catch.hpp>

using namespace linmimd;
using namespace linmimd::cast;
using Catch::Contains;
using Pattern = Transcript::Pattern;

namespace {

Replay replay_of(Pattern pattern, std::size_t packets, std::size_t receivers,
                 const std::vector<std::string>& policies) {
    return replay(Transcript::generate(pattern, packets, receivers, 0.2, 30, 1), policies, 30, 1);
}

}  // namespace

TEST_CASE("loss that is periodic with the round trip stalls greedy, but not the others") {
    const Replay brief = replay_of(Pattern::kPeriodic, 50000, 1, {"greedy", "random", "rounds"});
    const Replay longer = replay_of(Pattern::kPeriodic, 400000, 1, {"greedy", "random"});
    CHECK(longer.policies[0].mean.back() < 30);
    CHECK(longer.policies[1].worst_lag < 2 * brief.policies[1].worst_lag);
    CHECK(longer.policies[1].mean.back() > 0.99 * longer.best.back());
    CHECK(brief.policies[2].mean.back() > 0.7 * brief.best.back());
}

TEST_CASE("under random loss the randomised policy costs at most 2%") {
    const Replay result = replay_of(Pattern::kRandom, 200000, 1, {"greedy", "random"});
    CHECK(result.policies[0].mean.back() > 0.999 * result.best.back());
    CHECK(result.policies[1].mean.back() > 0.98 * result.policies[0].mean.back());
}

TEST_CASE("as a group grows, the coded prefix holds and the uncoded ones decay") {
    const Replay few = replay_of(Pattern::kRandom, 20000, 12, usual_policies(12));
    const Replay many = replay_of(Pattern::kRandom, 20000, 200, usual_policies(200));
    CHECK(many.policies[0].mean.back() > 0.85 * many.best.back());
    for (std::size_t i = 1; i < few.policies.size(); ++i) {
        CAPTURE(few.policies[i].policy);
        CHECK(few.policies[i].mean.back() < 0.7 * few.best.back());
        CHECK(many.policies[i].mean.back() < 0.35 * many.best.back());
    }
    // GreedyAvg is poor even for a few, so only the other two have far to fall.
    CHECK(many.policies[1].mean.back() < 0.8 * few.policies[1].mean.back());
    CHECK(many.policies[2].mean.back() < 0.8 * few.policies[2].mean.back());
}

TEST_CASE("a recorded transcript") {
    const Transcript transcript =
        Transcript::parse(decode_text("t", "\xef\xbb\xbf# two\r\n1 1\r\n0,1\r\n\r\n11"));
    CHECK(transcript.packets() == 3);
    CHECK_FALSE(transcript.arrives(1, 0));
    CHECK(replay(transcript, {"greedy-min"}, 1, 1).policies[0].least ==
          std::vector<double>{1, 1, 2});
    CHECK_THROWS_WITH(replay(transcript, {"greedy"}, 1, 1), Contains("for one receiver"));
    CHECK_THROWS_WITH(Transcript::parse({"t", "11\n1"}), Contains("t:2: has 1 receivers"));
    CHECK_THROWS_WITH(Transcript::parse({"t", "1\nx"}), Contains("t:2:"));
}

TEST_CASE("Theorem 36: against a (c, W) adversary, every prefix is ciW after i phases") {
    const std::size_t window = GENERATE(8, 200, 4000);
    const Transcript transcript =
        Transcript::generate(Pattern::kBounded, 8000, 70, 0.25, window, 1);
    CHECK(transcript.guaranteed(window) == window * 3 / 4);
    const Replay result = replay(transcript, {"fec", "greedy-min"}, 30, 1, window);
    CHECK(result.policies[0].least.back() == 6000);
    CHECK(result.policies[0].mean.back() == 6000);
    CHECK(result.policies[1].least.back() < 3000);
}

TEST_CASE("larger blocks waste less under random loss") {
    const Transcript transcript = Transcript::generate(Pattern::kRandom, 40000, 20, 0.2, 30, 1);
    const Replay large = replay(transcript, {"fec"}, 30, 1, 10000);
    CHECK(large.policies[0].mean.back() > 0.97 * large.best.back());
    CHECK(replay(transcript, {"fec"}, 30, 1, 100).policies[0].mean.back() <
          0.85 * large.best.back());
}

TEST_CASE("the coded policy goes on under loss of any short period") {
    const std::string period = GENERATE("00111111", "11100111", "0111", "0111111111111110");
    std::string text;
    for (std::size_t packet = 0; packet < 20000; ++packet) {
        text += {period[packet % period.size()], '\n'};
    }
    const Replay result =
        replay(Transcript::parse({"t", text}), {"coded"}, GENERATE(16, 32, 33), 1);
    CHECK(result.policies[0].mean.back() > 0.7 * result.best.back());
}

TEST_CASE("a round trip that varies frees greedy from periodic loss") {
    Transcript transcript = Transcript::generate(Pattern::kPeriodic, 50000, 1, 0.2, 30, 1);
    transcript.vary_backlog(30, 0.5, 1);
    const Replay result = replay(transcript, {"greedy"}, 30, 1);
    CHECK(result.policies[0].mean.back() > 0.98 * result.best.back());

    const Transcript recorded = Transcript::parse({"t", "1\nBacklog 7 # slower\n0\n1"});
    CHECK(recorded.backlog_at(0, 30) == 30);
    CHECK(recorded.backlog_at(2, 30) == 7);
    CHECK_THROWS_WITH(Transcript::parse({"t", "1\nbacklog 0"}), Contains("t:2:"));
}
