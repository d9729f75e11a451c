// SPDX-License-Identifier: GPL-2.0-or-later
// Teams as traffic: three jobs, an agent and a real store.
#include <catch2/catch.hpp>

#include "model/json.h"
#include "model/text.h"
#include "vm/agent_rig.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

const std::string kTeam = R"sh(
    ln -sf "$(command -v redis-check-rdb)" /tmp/redis-server
    serve() { /tmp/redis-server --bind 127.0.0.1 --save '' --requirepass word >/dev/null 2>&1 & store=$!; jobs="$jobs $!"; }
    trap 'kill -9 $jobs 2>/dev/null || true; wait' EXIT
    ip link set lo up; ip link add card up type dummy
    serve
    for port in 5001 5002 5003 5004; do ip netns exec n1 iperf3 -s -i 0 -p $port >/dev/null 2>&1 & jobs="$jobs $!"; done
    sleep 1
    linmimd enable card --rate 1gbit --store redis://:word@127.0.0.1 >/dev/null
    send() { port=$1; shift; "$@" ip netns exec n0 iperf3 -c 10.0.0.2 -i 0 -t 999 -p $port $more >/dev/null 2>&1 & jobs="$jobs $!"; }
    received() { for port in 5001 5002 5003; do
        ip netns exec n1 ss -tinH "sport = $port" | awk -F bytes_received: '{ n += $2 } END { printf "%d ", n }'; done; }
    measure() { sleep 5; echo $(received; sleep 4; received) | awk '{ print "[" ($4 - $1) / 5e5 "," ($5 - $2) / 5e5 "," ($6 - $3) / 5e5 "]" }'; }
)sh";

std::vector<double> rates_in(const std::string& line) {
    return Json::parse(line);
}

double total_in(const std::string& line) {
    const std::vector<double> rates = rates_in(line);
    return rates.at(0) + rates.at(1) + rates.at(2);
}

}  // namespace

TEST_CASE("a team's cap holds for its sum, with a store or without", "[teams]") {
    const Rig rig({.rate = "50mbit", .delay = "2ms", .buffer = 200});
    const ResetHost reset;
    CHECK_THAT(sh("linmimd run --team a --max 1mbit -- true 2>&1 || true"),
               Contains("needs a store"));
    const auto lines = split(sh(kTeam + R"sh(
        member='linmimd run --team a --max 6mbit'
        send 5001 $member --name first --
        more='-P 4' send 5002 $member --
        more='-b 500K -l 4K' send 5003 $member --; third=$!
        measure
        linmimd flows --json
        kill -STOP $store
        measure
        linmimd doctor | grep store
        linmimd metrics | grep '^linmimd_store_up'
        kill -9 $store; wait $store 2>/dev/null || true; serve
        kill $third
        measure
        linmimd metrics | grep '^linmimd_team_members')sh"),
                             '\n');
    CHECK(total_in(lines.at(0)) == Approx(6).epsilon(0.05));
    CHECK(rates_in(lines[0])[0] == Approx(rates_in(lines[0])[1]).epsilon(0.1));
    CHECK(rates_in(lines[0])[2] == Approx(0.5).epsilon(0.1));
    const Json team = Json::parse(lines.at(1))["teams"].at(0);
    CHECK(team["members"] == 3);
    CHECK(team["out_mbps"].get<double>() == Approx(6).epsilon(0.15));
    CHECK(total_in(lines.at(2)) == Approx(4.5).epsilon(0.1));
    CHECK_THAT(lines.at(3), Contains("127.0.0.1:6379 is of no use") && !Contains("word"));
    CHECK(lines.at(4) == "linmimd_store_up 0");
    CHECK(total_in(lines.at(5)) == Approx(6).epsilon(0.05));
    CHECK(lines.at(6) == "linmimd_team_members{team=\"a\"} 2");
}

TEST_CASE("a team's guarantee holds for the sum of rules and commands", "[teams]") {
    const Rig rig({.rate = "20mbit", .delay = "5ms", .buffer = 100});
    marker_on("qdisc", "rate 20mbit rtt 10ms");
    const ResetHost reset;
    const auto lines = split(sh(kTeam + R"sh(
        echo 'rule = [{ port = 5001, team = "a", val = 0.1, min = "9mbit" }]' | linmimd policy apply /dev/stdin
        send 5004 linmimd run --
        send 5001
        more='-P 4'; send 5002 linmimd run --team a --val 0.1 --min 9mbit --; more=
        sleep 3
        measure
        send 5003 linmimd run --team a --val 0.1 --min 9mbit --
        measure
        linmimd policy list --json)sh"),
                             '\n');
    CAPTURE(lines);
    CHECK(total_in(lines.at(0)) == Approx(9).epsilon(0.05));
    CHECK(total_in(lines.at(1)) == Approx(9).epsilon(0.1));
    CHECK(std::ranges::min(rates_in(lines[1])) > 2.5);
    CHECK(Json::parse(lines.at(2))["rules"][0]["team"] == "a");
}
