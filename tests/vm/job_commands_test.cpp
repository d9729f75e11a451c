// SPDX-License-Identifier: GPL-2.0-or-later
// Jobs by run, set, a policy and cast, on unmodified programs.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <thread>

#include "model/json.h"
#include "model/text.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

// 10 Mbit/s through the marker, which a flow of value 1 fills unless it is outbid.
class BusyLink {
public:
    BusyLink() : rig_({.delay = "5ms", .buffer = 100}), dear_(rig_) {
        marker_on("qdisc", "rate 10mbit rtt 10ms");
        running_ = std::jthread([this](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                dear_.run(500ms);
            }
        });
    }

private:
    Rig rig_;
    BulkStream dear_;
    std::jthread running_;
};

const std::string kTools = R"sh(
    ip netns exec n1 iperf3 -s -i 0 -p 5001 >/dev/null 2>&1 & jobs=$!
    trap 'kill $jobs; wait' EXIT
    sleep 1
    here() { ip netns exec n0 linmimd "$@"; }
    client='iperf3 -c 10.0.0.2 -p 5001 -i 0 -t 99'
    received() { ip netns exec n1 ss -tinH 'sport = 5001' | awk -F bytes_received: '{ n += $2 } END { printf "%d\n", n }'; }
    measure() { sleep 4; a=$(received); sleep 3; echo $(( $(received) - a )) | awk '{ print $1 * 8 / 3e6 }'; }
)sh";

std::vector<std::string> lines_of(const std::string& script) {
    return split(sh(kTools + script), '\n');
}

Approx about(double mbps) {
    return Approx(mbps).epsilon(0.1);
}

}  // namespace

TEST_CASE("run guarantees a rate to six connections, and set changes the terms", "[jobs]") {
    const BusyLink link;
    const auto lines = lines_of(R"sh(
        ip netns exec n0 linmimd run --name backup --val 0.1 --min 2mbit --max 6mbit -- $client -P 6 >/dev/null 2>&1 & run=$! jobs="$jobs $!"
        measure
        here flows --json
        here set --pid $run --min 4mbit >/dev/null
        measure
        here set --job backup --min 7mbit 2>&1 || true
        here set --job backup --min 20mbit --max none >/dev/null
        sleep 4
        here flows --json
        here metrics | grep '^linmimd_job_unmet')sh");
    CHECK(std::stod(lines.at(0)) == about(2));
    const Json job = Json::parse(lines.at(1))["jobs"].at(0);
    CHECK(job["name"] == "backup");
    CHECK(job["min_mbps"] == 2);
    CHECK(job["sockets"] == 7);
    CHECK(job["sent"]["rate_mbps"].get<double>() == Approx(2).epsilon(0.25));
    CHECK(job["unmet"] == false);
    CHECK(std::stod(lines.at(2)) == about(4));
    CHECK_THAT(lines.at(3), Contains("min 7mbit is over max 6mbit"));
    CHECK(Json::parse(lines.at(4))["jobs"].at(0)["unmet"] == true);
    CHECK_THAT(lines.at(5), Contains("name=\"backup\"} 1"));
}

TEST_CASE("a new policy reaches running connections, and so does its end", "[jobs]") {
    const BusyLink link;
    const WithPolicy policy("[[rule]]\nname = 'a'\nport = [5001, 5002]\nval = 0.1\nmin = '3mbit'");
    const auto lines = lines_of(R"sh(
        ip netns exec n0 $client -P 2 >/dev/null 2>&1 & jobs="$jobs $!"
        measure
        echo 'rule = [{ name = "a", port = 5001, val = 0.1, min = "6mbit" }]' | here policy apply /dev/stdin
        measure
        echo 'rule = [{ port = 5001, weight = "100mbit", max = "1.5mbit" }]' | here policy apply /dev/stdin
        measure
        here policy list --json
        here policy clear
        sleep 1
        here flows --json)sh");
    CHECK(std::stod(lines.at(0)) == about(3));
    CHECK(std::stod(lines.at(1)) == about(6));
    CHECK(std::stod(lines.at(2)) == about(1.5));
    CHECK(Json::parse(lines.at(3))["rules"][0]["val"] == 0);
    CHECK(Json::parse(lines.at(3))["rules"][0]["weight_mbps"] == 100);
    // The job of an earlier test lasts until its connections have timed out.
    CHECK_THAT(Json::parse(lines.at(4))["jobs"].dump(), !Contains(R"("kind":"rule")"));
}

TEST_CASE("set makes one job of flows that had none", "[jobs]") {
    const BusyLink link;
    const auto lines = lines_of(R"sh(
        ip netns exec n0 $client -P 3 -C linmimd >/dev/null 2>&1 & jobs="$jobs $!"
        sleep 1
        here set --port 5001 --val 0.1 --min 3mbit --switch --json
        measure
        here set --port 5001 --max 5mbit --json)sh");
    CHECK(std::stod(lines.at(1)) == about(3));
    CHECK(Json::parse(lines.at(2))["job"]["id"] == Json::parse(lines.at(0))["job"]["id"]);
    CHECK(Json::parse(lines.at(2))["job"]["min_mbps"] == 3);
}

TEST_CASE("a deadline is met with little to spare, or else there is a warning at once", "[jobs]") {
    const BusyLink link;
    const auto lines = lines_of(R"sh(
        ip netns exec n1 nc -l -p 5002 -e dd of=/dev/null bs=64k 2>/dev/null & sink=$!
        sleep 1
        now() { cut -d ' ' -f 1 /proc/uptime; }
        now
        here run --val 0.1 --size 10MB --deadline 20s -- sh -c 'head -c 10000000 /dev/zero | nc 10.0.0.2 5002' 2>&1 | sed '/: the deadline is /d'
        wait $sink
        now
        here run --val 0.1 --size 1GB --deadline 100s -- timeout 5 $client 2>&1 | grep warning)sh");
    INFO(join(lines, "\n"));
    REQUIRE_THAT(lines.at(1), !Contains("warning"));
    const double taken = std::stod(lines.at(1)) - std::stod(lines.at(0));
    CHECK(taken < 20);
    CHECK(taken > 18);
    CHECK_THAT(lines.at(2), Contains("will miss its deadline"));
}

TEST_CASE("bad terms start nothing, and a job ends with its command", "[jobs]") {
    for (const auto& [terms, cause] : {std::pair("--min 2mbit --max 1mbit", "is over max"),
                                       {"--size 1GB --deadline 2001-01-01T06:00", "has passed"},
                                       {"--size 1GB", "needs a deadline"},
                                       {"--deadline 6h", "needs a size"},
                                       {"--size 1GB --deadline 1s --max 1mbit", "over max"},
                                       {"--weight 5", "no unit"}}) {
        const sys::Finished run =
            sys::run({"sh", "-c", fmt::format("linmimd run {} -- echo started", terms)});
        CHECK(run.status == 2);
        CHECK(run.out.empty());
        CHECK_THAT(run.err, Contains(cause));
    }
    CHECK_THAT(sh("linmimd run --name brief --max 1mbit -- linmimd flows"), Contains("brief"));
    CHECK_THAT(sh("sleep 1; linmimd flows"), !Contains("brief"));
}

TEST_CASE("cast keeps a guarantee and a deadline beside a dearer flow", "[jobs]") {
    const BusyLink link;
    const auto [terms, least, most] = GENERATE(
        table<std::string, double, double>({{"--min 4mbit", 9, 11}, {"--deadline 10s", 8.5, 10}}));
    const Json sent = Json::parse(sh(R"(cd $(mktemp -d)
        linmimd-cast keygen key >/dev/null
        head -c 5000000 /dev/urandom >data
        ip netns exec n1 linmimd-cast recv --key key --listen 10.0.0.2:7000 --out - --once >/dev/null &
        sleep 1
        ip netns exec n0 linmimd-cast send --key key --to 10.0.0.2:7000 --val 0.1 --json data )" +
                                     terms + "\nwait $!"));
    CHECK(sent["elapsed_s"] > least);
    CHECK(sent["elapsed_s"] < most);
}
