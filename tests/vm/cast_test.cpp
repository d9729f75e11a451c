// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/json.h"
#include "sys/process.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// `recv N ADDRESS [OPTIONS]` starts receiver N, which writes to the folder outN.
sys::Finished on_fleet(const std::string& fleet, const std::string& script) {
    return sys::run({"sh", "-ec", R"sh(
        cd $(mktemp -d)
        trap 'kill -KILL $all 2>/dev/null || true; wait; ip -all netns delete; umount out1 2>/dev/null || true' EXIT
        fleet )sh" + fleet + R"sh(
        echo 'the key of these tests' >key
        head -c 600000 /dev/urandom >file
        recv() { n=$1; at=$2; shift 2; ip netns exec r$n linmimd-cast recv --key key --listen $at --out out$n --once "$@" & all="$all $!"; }
        send="ip netns exec sender linmimd-cast send --key key --json"
        )sh" + script});
}

Json succeeded(const sys::Finished& finished) {
    INFO(finished.err);
    REQUIRE(finished.status == 0);
    return Json::parse(finished.out);
}

}  // namespace

TEST_CASE("every policy gets files through loss, reordering and duplicates", "[cast]") {
    const std::string policy = GENERATE("greedy", "rounds", "random", "coded");
    CAPTURE(policy);
    const Json sent = succeeded(on_fleet("1 20mbit 0", fmt::format(R"(
        tc -n lan qdisc change dev r1 root netem loss 10% duplicate 5% delay 3ms reorder 80%
        : >empty
        recv 1 '[::]:7000'
        $send --to '[fd00::1]:7000' --policy {} --max-rate 10mbit --fixed-rate file empty
        wait $!
        cmp file out1/file && cmp empty out1/empty)",
                                                                   policy)));
    CHECK(sent["receivers"][0]["files"] == 2);
}

TEST_CASE("a coded transfer gets through loss that comes at a fixed period", "[cast]") {
    const Json sent = succeeded(on_fleet("1 20mbit 0", R"(
        tc -n r1 qdisc add dev eth0 ingress
        tc -n r1 filter add dev eth0 ingress protocol ip matchall action gact pass random determ drop 4
        recv 1 10.0.0.1:7000
        $send --to 10.0.0.1:7000 --policy coded --max-rate 10mbit --fixed-rate file
        cmp file out1/file)"));
    const double words = 600000 / sent["word_bytes"].get<double>();
    CHECK(sent["data_packets_sent"] > words / 0.8);
    CHECK(sent["data_packets_sent"] < 1.3 * words / 0.75);
}

TEST_CASE("a group gets identical copies, with little waste", "[cast]") {
    const std::string group = GENERATE("239.1.2.3:7000", "[ff05::7]:7000");
    const Json sent = succeeded(on_fleet("4 20mbit 20", fmt::format(R"(
        for n in 1 2 3 4; do recv $n '{0}'; done
        $send --to '{0}' --receivers 4 --max-rate 10mbit --fixed-rate file
        for n in 1 2 3 4; do cmp file out$n/file || exit; done)",
                                                                    group)));
    CHECK(sent["receivers"].size() == 4);
    CHECK(sent["data_packets_sent"] < 1.15 * 600000 / sent["word_bytes"].get<double>() / 0.8);
}

TEST_CASE("the rate follows the slowest receiver", "[outcome]") {
    const Json sent = succeeded(on_fleet("3 20mbit 0", R"(
        tc -n lan qdisc replace dev r2 root tbf rate 4mbit burst 3k latency 40ms
        head -c 3000000 /dev/urandom >file
        for n in 1 2 3; do recv $n 239.1.2.3:7000; done
        $send --to 239.1.2.3:7000 --receivers 3 file
        cmp file out2/file)"));
    const double words = 3000000 / sent["word_bytes"].get<double>();
    CHECK(words * 1514 * 8 / sent["elapsed_s"].get<double>() > 0.85 * 4e6);
    // The quick start overshoots once. Following the others would take five times as many.
    CHECK(sent["data_packets_sent"] < 1.15 * words);
}

TEST_CASE("a transfer of low value gives way to one of high value", "[outcome]") {
    // How the two starts fall is a matter of chance, so this is the median.
    std::array<double, 5> rates{};
    for (double& rate : rates) {
        const Json sent = succeeded(on_fleet("2 5mbit 0", R"(
            head -c 6000000 /dev/urandom >file
            recv 1 10.0.0.1:7000; recv 2 10.0.0.2:7000
            $send --to 10.0.0.1:7000 --val 0.1 file >/dev/null & all="$all $!"
            $send --to 10.0.0.2:7000 file)"));
        rate = 6000000 * 8 / sent["elapsed_s"].get<double>();
    }
    std::ranges::sort(rates);
    CAPTURE(rates);
    CHECK(rates[2] > 0.7 * 5e6);
}

TEST_CASE("standard input streams to standard output as it comes", "[cast]") {
    const std::string policy = GENERATE("greedy", "coded");
    succeeded(on_fleet("1 20mbit 5", fmt::format(R"(
        ip netns exec r1 linmimd-cast recv --key key --listen 0.0.0.0:7000 --out - >copy & all=$!
        {{ echo first; sleep 2; cp copy early; cat file; }} | $send --to 10.0.0.1:7000 --policy {} --max-rate 10mbit --fixed-rate -
        wait $all
        echo first | cmp - early && cat early file | cmp - copy)",
                                                 policy)));
}

TEST_CASE("the sender lists who got the file, and why the others did not", "[cast]") {
    const sys::Finished finished = on_fleet("4 20mbit 0", R"sh(
        mkdir out1 out2; mount -t tmpfs -o size=100k none out1; echo old >out2/file
        for n in 1 2 4 3; do recv $n 239.1.2.3:7000; done
        { sleep 1; kill -KILL ${all##* }; } &
        ! $send --to 239.1.2.3:7000 --receivers 4 --max-rate 2mbit --timeout 2s file || exit
        cmp file out4/file && [ -z "$(ls -A out1)" ] && [ $(cat out2/file) = old ] && [ ! -e out3/file ])sh");
    const Json receivers = succeeded(finished)["receivers"];
    CHECK_THAT(receivers[0]["error"], Contains("No space left"));
    CHECK_THAT(receivers[1]["error"], Contains("exists already"));
    CHECK_THAT(receivers[2]["error"], Contains("stopped answering"));
    CHECK(receivers[3]["complete"] == true);
}

TEST_CASE("a dead sender, an interrupt or a wrong key is named, and leaves no file", "[cast]") {
    const auto [script, cause] = GENERATE(table<std::string, std::string>({
        {"$send --to 10.0.0.1:7000 --max-rate 1mbit file & sleep 1; kill -KILL $!",
         "the sender stopped answering"},
        {"$send --to 10.0.0.1:7000 --max-rate 1mbit file & sleep 1; kill $!",
         "the sender stopped: interrupted"},
        {"echo 'not the same key at all' >key; ! $send --to 10.0.0.1:7000 file; kill $all",
         "10.0.0.1:7000 has another key"},
    }));
    const sys::Finished finished =
        on_fleet("1 20mbit 0", "recv 1 10.0.0.1:7000 --timeout 2s; sleep 0.3\n" + script +
                                   "\n! wait $all && [ -z \"$(ls -A out1)\" ]");
    CHECK(finished.status == 0);
    CHECK_THAT(finished.err, Contains(cause));
}

TEST_CASE("a path that drops large packets in silence is found out", "[cast]") {
    const std::string to = GENERATE("10.0.0.1:7000", "239.1.2.3:7000");
    const Json sent = succeeded(on_fleet("1 20mbit 0", fmt::format(R"(
        ip -n lan link set r1 mtu 1300
        recv 1 {0}
        $send --to {0} --receivers 1 file
        cmp file out1/file)",
                                                                   to)));
    CHECK(sent["word_bytes"] > 1190);
    CHECK(sent["word_bytes"] < 1260);
}

TEST_CASE("a transfer outlives a lost route and a change of address", "[cast]") {
    succeeded(on_fleet("1 20mbit 0", R"(
        recv 1 10.0.0.1:7000
        { sleep 1.5; ip -n sender address del 10.0.0.254/24 dev eth0; sleep 1; ip -n sender address add 10.0.0.200/24 dev eth0; } &
        $send --to 10.0.0.1:7000 --max-rate 1500kbit file
        cmp file out1/file)"));
}

TEST_CASE("a receiver that comes late gets the file too", "[cast]") {
    const Json sent = succeeded(on_fleet("2 20mbit 0", R"(
        recv 1 239.1.2.3:7000
        $send --to 239.1.2.3:7000 --receivers 1 --max-rate 1500kbit file & sending=$!
        until ls -A out1 2>/dev/null | grep -q .; do sleep 0.1; done
        recv 2 239.1.2.3:7000
        wait $sending
        cmp file out1/file && cmp file out2/file)"));
    CHECK(sent["receivers"].size() == 2);
}

TEST_CASE("a busy receiver of a group is waited for, or else named", "[cast]") {
    const bool is_patient = GENERATE(true, false);
    const sys::Finished finished = on_fleet(
        "2 20mbit 0", fmt::format(R"(
        ip netns exec r1 linmimd-cast recv --key key --listen 239.1.2.3:7000 --out out1 & all=$!
        {{ echo first; until [ -e free ]; do sleep 0.1; done; }} | $send --to 239.1.2.3:7000 --receivers 1 - >/dev/null 2>&1 &
        until ls -A out1 2>/dev/null | grep -q .; do sleep 0.1; done
        $send --to 239.1.2.3:7000 --wait {} file & sending=$!
        recv 2 239.1.2.3:7000
        until [ -e out2/file ]; do sleep 0.1; done
        {}; wait $sending || status=$?; touch free; exit ${{status:-0}})",
                                  is_patient ? "30s" : "4s", is_patient ? "touch free" : "true"));
    INFO(finished.err);
    CHECK(finished.status == (is_patient ? 0 : 1));
    CHECK(Json::parse(finished.out)["receivers"].size() == (is_patient ? 2 : 1));
    CHECK((finished.err.find("10.0.0.1 is busy") == std::string::npos) == is_patient);
}

TEST_CASE("both ends tell a partial copy from a failed one", "[cast]") {
    const Json sent = succeeded(on_fleet("1 20mbit 0", R"(
        mkdir tree; mv file tree; mkfifo tree/pipe tree/other.pipe
        recv 1 10.0.0.1:7000
        $send --to 10.0.0.1:7000 --exclude '*.pipe' tree || sender=$?
        wait $all || receiver=$?
        cmp tree/file out1/tree/file && [ "$sender $receiver" = "23 23" ])"));
    CHECK(sent["partial"] == true);
    CHECK(sent["receivers"][0]["complete"] == false);
    REQUIRE(sent["faults"].size() == 1);
    CHECK(sent["faults"][0]["name"] == "tree/pipe");
}
