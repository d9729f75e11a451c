// SPDX-License-Identifier: GPL-2.0-or-later
// Real hosts, real traffic and the peers' queues do in the lab what they say.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// One link of 1 Gbit/s with a round trip of 0.2 ms, and flows from a to b with these keys.
std::vector<Run> on_one_link(const std::string& top, const std::string& link,
                             const std::vector<std::string>& flows, const sys::Argv& options) {
    std::string text = top + "\n[[link]]\nfrom = 'a'\nto = 'b'\nrate = '1gbit'\ndelay = '100us'\n" +
                       "buffer = 1500\n" + link;
    for (const std::string& keys : flows) {
        text += fmt::format("\n[[flow]]\nname = 'f{}'\npath = ['a', 'b']\n{}", &keys - flows.data(),
                            keys);
    }
    const Scratch scratch;
    std::ignore = scratch.write("ours.csv", "size,share\n1kB,0.5\n20kB,1\n");
    return lab_runs(scratch.write("link.toml", text), options);
}

}  // namespace

TEST_CASE("a run holds 20,000 transfers, the same for every algorithm", "[traffic]") {
    const auto runs =
        on_one_link("duration = '5.5s'", "", {"sizes = 'ours.csv'\nload = 0.2\nstop = '5s'"},
                    {"--cc", "linmimd,cubic", "--real-hosts"});
    const TransferGroup& all = runs[0].transfers.at(0);
    CHECK(all.count == Approx(0.2 * 5 * 119.55e6 / 5750).epsilon(0.03));
    CHECK(all.count > 20000);
    CHECK(all.count == runs[1].transfers.at(0).count);
    CHECK(all.unfinished == 0);
    CHECK(runs[0].flows[0].goodput_mbps == runs[1].flows[0].goodput_mbps);
    CHECK(runs[1].transfers[0].slowdown.mean == Approx(1.25).margin(0.25));
}

TEST_CASE("a round of replies takes what the link needs for it, and then the pause", "[traffic]") {
    const Run run =
        on_one_link("duration = '1s'\nwarmup = '100ms'", "",
                    {"size = '10kB'\nconnections = 8\npause = '9ms'"}, {"--cc", "cubic"})[0];
    CHECK(run.transfers.at(0).completion_ms.mean == Approx(0.2 + 80e3 / 119.55e3).epsilon(0.05));
    CHECK(run.transfers[0].slowdown.mean == Approx(1).epsilon(0.05));
    CHECK(run.transfers[0].count == Approx(900 / 9.87).margin(2));
}

TEST_CASE("a transfer that does not finish is counted", "[traffic]") {
    const Run run = on_one_link("duration = '100ms'", "", {"size = '1GB'", "size = '1kB'"}, {})[0];
    CHECK(run.flows[0].unfinished == 1);
    CHECK(run.transfers.at(0).unfinished == 1);
    CHECK(run.transfers[0].completion_ms.p99 >= 100);
    CHECK_THAT(report::results_to_text({"", 0.1, 0, {run}}), Contains("1 unfinished"));
}

TEST_CASE("strict priority gives the link to the dearest, and then to the next", "[traffic]") {
    const std::string top = GENERATE("", "ipv6 = true\n");
    const Run run = on_one_link(top + "duration = '400ms'\nwarmup = '200ms'", "",
                                {"val = 0.2", "val = 0.5", "max = '300mbit'"},
                                {"--cc", "cubic", "--queue", "prio", "--real-hosts"})[0];
    CHECK(run.fraction_of_optimum > 0.97);
}

TEST_CASE("DCTCP holds the queue where a step or a ramp begins to mark", "[traffic]") {
    const auto [keys, least_kb, most_kb] = GENERATE(table<std::string, double, double>(
        {{"queue = 'step'", 15, 45},
         {"step = '184kB'", 150, 220},
         {"ramp = { from = '300kB', to = '600kB', chance = 0.5 }", 270, 450}}));
    const Run run =
        on_one_link("duration = '600ms'\nwarmup = '300ms'", keys, {""}, {"--cc", "dctcp"})[0];
    CAPTURE(keys);
    CHECK(run.queue_delay_ms.mean * 125 > least_kb);
    CHECK(run.queue_delay_ms.mean * 125 < most_kb);
    CHECK(run.fraction_of_optimum > 0.99);
}

TEST_CASE("delayed ACKs take half as much of the way back", "[traffic]") {
    const Scratch scratch;
    const auto share = [&](const std::string& top) {
        return lab_runs(scratch.write("both.toml", top + R"(
            duration = "6s"
            warmup = "4s"
            link = [{ from = "a", to = "b", rate = "100mbit", delay = "1ms", buffer = 100 }]
            flow = [{ name = "there", path = ["a", "b"] }, { name = "back", path = ["b", "a"] }])"),
                        {"--queue", "raem"})[0]
            .fraction_of_optimum;
    };
    CHECK(share("delayed_acks = true") > share("") + 0.008);
}

TEST_CASE("iperf3 runs to its end on the fast engine", "[traffic]") {
    const auto guest = lab("shell", {"--timeout", "60s", "--", "sh", "-ec", R"(
        ip link set lo mtu 1500; tc qdisc add dev lo root netem delay 1ms rate 10mbit
        iperf3 -s -1 >/dev/null & sleep 1; iperf3 -c 127.0.0.1 -t 2)"});
    CHECK_THAT(guest.out, Contains("iperf Done"));
}

TEST_CASE("a mesh can have the eBPF marker on every link", "[traffic]") {
    const Scratch scratch;
    const std::string mesh = sys::run_checked(
        {built("linmimd-lab"), "generate", "--nodes", "20", "--flows", "100", "--duration", "1s"});
    CHECK_THAT(mesh, Contains("offloads = true") && Contains("delayed_acks = true"));
    CHECK(
        lab_runs(scratch.write("mesh.toml", mesh), {"--queue", "raem-bpf"})[0].fraction_of_optimum >
        0.6);
}
