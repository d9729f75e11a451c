// SPDX-License-Identifier: GPL-2.0-or-later
// A team's total, whatever its hosts and its store do.
#include <catch2/catch.hpp>
#include <cmath>

#include "store/fleet.h"
#include "support/redis.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

constexpr double kCap = 100;

// A third of its hosts want all that they can get, and the others from nothing to a fair part.
struct CappedTeam {
    explicit CappedTeam(int hosts) {
        for (int i = 0; i < hosts; ++i) {
            fleet.add(i % 3 == 0 ? 1e4 : kCap / hosts * (i % 7) / 7);
        }
    }
    [[nodiscard]] team::Member::Standing standing() const {
        return fleet.hosts.back().member.standing();
    }

    Redis redis;
    Fleet fleet{"redis://" + redis.place(), {.max = Rate::from_mbps(kCap)}};
};

Approx near_cap(double part) {
    return Approx(kCap).epsilon(part);
}

}  // namespace

TEST_CASE("a cap holds for the sum of very unequal hosts, as they come, wake and go") {
    const int hosts = GENERATE(2, 3, 10, 50);
    CAPTURE(hosts);
    CappedTeam team(hosts);
    Fleet& fleet = team.fleet;
    CHECK(fleet.run(5s) == near_cap(0.05));
    for (const Fleet::Host& host : fleet.hosts) {
        CHECK(host.rate.mbps() ==
              Approx(std::min(host.demand, fleet.hosts.front().rate).mbps()).epsilon(0.05));
    }
    for (int i = 0; i < hosts; ++i) {
        fleet.add(1e4);
    }
    CHECK(fleet.run(5s) == near_cap(0.05));
    CHECK(fleet.hosts.back().rate.mbps() == Approx(fleet.hosts.front().rate.mbps()).epsilon(0.05));
    for (int i = 0; i < hosts; ++i) {
        fleet.remove_first();
    }
    CHECK(fleet.run(5s) == near_cap(0.05));
    for (const double demand : {0.0, 1e4}) {
        for (Fleet::Host& host : fleet.hosts) {
            host.demand = Rate::from_mbps(demand);
        }
        CHECK(fleet.run(5s) == Approx(std::min(demand, kCap)).epsilon(0.05));
    }
    fleet.run(10s);
    CHECK(fleet.peak() < 1.1 * kCap);
    CHECK(fleet.failures == 0);
}

TEST_CASE("each direction has the whole cap") {
    CappedTeam team(0);
    team.fleet.add(1e4);
    team.fleet.add(1e4).way = 1;
    CHECK(team.fleet.run(5s) == Approx(2 * kCap).epsilon(0.05));
}

TEST_CASE("a weight holds for the sum, and busy hosts on one path share it evenly") {
    const int hosts = GENERATE(2, 10, 50);
    CAPTURE(hosts);
    const Redis redis;
    Fleet fleet("redis://" + redis.place(), {.weight = Rate::from_mbps(kCap)});
    // The price is 1.
    fleet.network = [&] {
        for (Fleet::Host& host : fleet.hosts) {
            host.rate = std::min(host.demand, host.terms.weight);
        }
    };
    for (int i = 0; i < hosts; ++i) {
        fleet.add(i % 5 == 0 ? 1e4 : 0.5);
    }
    CHECK(fleet.run(10s) == near_cap(0.05));
    fleet.add(1e4);
    CHECK(fleet.run(5s) == near_cap(0.05));
    CHECK(fleet.hosts.back().rate.mbps() == Approx(fleet.hosts.front().rate.mbps()).epsilon(0.05));
}

TEST_CASE(
    "a cap holds in sum while the store is down, emptied, or cut off from half of the hosts") {
    const int hosts = GENERATE(2, 12);
    CAPTURE(hosts);
    CappedTeam team(hosts);
    Fleet& fleet = team.fleet;
    fleet.run(5s);
    const auto cut_off_half = [&](bool is_cut_off) {
        std::for_each_n(fleet.hosts.begin(), hosts / 2,
                        [&](Fleet::Host& host) { host.is_cut_off = is_cut_off; });
    };
    const auto all_want_more = [&] {
        for (Fleet::Host& host : fleet.hosts) {
            host.demand = Rate::from_mbps(1e4);
        }
        CHECK(fleet.run(20s) == near_cap(0.05));
    };
    SECTION("down") {
        team.redis.kill();
        all_want_more();
        CHECK(fleet.failures > 0);
        team.redis.start();
    }
    SECTION("cut off") {
        cut_off_half(true);
        all_want_more();
        CHECK(team.standing().silent == static_cast<std::size_t>(hosts / 2));
    }
    SECTION("restarted empty while they are cut off") {
        cut_off_half(true);
        team.redis.kill();
        team.redis.start();
        all_want_more();
        CHECK(team.standing().silent == static_cast<std::size_t>(hosts / 2));
    }
    cut_off_half(false);
    CHECK(fleet.run(5s) == near_cap(0.05));
    CHECK(team.standing().silent == 0);
    CHECK(fleet.peak() < 1.1 * kCap);
}

TEST_CASE("a host that has died keeps an even part for ten minutes, and is then forgotten") {
    CappedTeam team(4);
    team.fleet.run(5s);
    team.fleet.hosts.pop_front();
    CHECK(team.fleet.run(5s) == Approx(0.75 * kCap).epsilon(0.05));
    CHECK(team.fleet.run(600s) == near_cap(0.05));
    CHECK(team.standing().members == 3);
}

TEST_CASE("bad data in the store neither stops a host nor lifts its cap") {
    CappedTeam team(4);
    team.fleet.run(5s);
    team::Store store({"redis://" + team.redis.place()});
    const std::string key = "linmimd:team:t";
    SECTION("fields that are no reports") {
        const std::vector<std::string> texts{"",
                                             "nan",
                                             "1 nan nan 0 0 1 1 1 0",
                                             "1 -5 0 0 0 0 0 0 0",
                                             "1 1e300 0 0 0 0 0 0 0",
                                             "1 0 0 -9 0 0 0 0 0",
                                             "1 0 0 0 0 0 0 0 -9",
                                             std::string(10000, '\xff')};
        for (std::size_t i = 0; i < texts.size(); ++i) {
            store.ask({{"HSET", key, "bad" + std::to_string(i), texts[i]}})[0].check();
        }
        CHECK(team.fleet.run(10s) == near_cap(0.05));
        CHECK(team.standing().garbled == texts.size());
    }
    SECTION("a key of another type, or a field of megabytes") {
        store.ask({GENERATE_COPY(team::Command{"SET", key, "text"},
                                 team::Command{"HSET", key, "big", std::string(2'000'000, 'x')})});
        CHECK(team.fleet.run(10s) > kCap / 2);
        CHECK(team.fleet.failures > 0);
    }
    CHECK(team.fleet.peak() < 1.1 * kCap);
}
