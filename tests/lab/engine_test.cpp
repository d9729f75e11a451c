// SPDX-License-Identifier: GPL-2.0-or-later
// The lab itself: its engines, its seeds, and the figures that it refuses to give.
#include <fmt/core.h>

#include "lab/lab.h"
#include "model/json.h"
#include "sys/files.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

std::string one_link(const std::string& times, const std::string& link) {
    return fmt::format(R"({}
        link = [{{ from = "a", to = "b", {} }}]
        flow = [{{ name = "f", path = ["a", "b"] }}])",
                       times, link);
}

sys::Finished plain_run(sys::Argv arguments) {
    arguments.insert(arguments.begin(), {built("linmimd-lab"), "run"});
    return sys::run(arguments);
}

}  // namespace

TEST_CASE("CUBIC fills links of 1 to 100 Gbit/s", "[engine]") {
    const std::string name = GENERATE("wan-1g", "rack-10g", "spine-100g");
    const Run run = lab_runs(scenario_path(name), {"--cc", "cubic"}).at(0);
    CHECK(run.engine == "uml");
    // The first two flows share the first link.
    CHECK(run.flows[0].goodput_mbps + run.flows[1].goodput_mbps ==
          Approx(run.links[0].rate_mbps * kPayloadBytes / kFrameBytes).epsilon(0.005));
}

TEST_CASE("a seed gives the same result to the last digit, and another seed another", "[engine]") {
    const Scratch scratch;
    const std::string file = scratch.write(
        "lossy.toml", one_link("duration = '3s'\nwarmup = '1s'",
                               "rate = '20mbit', delay = '5ms', buffer = 20, loss = 0.01"));
    const Json both = Json::parse(plain_run({file, "--seeds", "2", "--json"}).out);
    CHECK(both["runs"][1] ==
          Json::parse(plain_run({file, "--seed", "2", "--json"}).out)["runs"][0]);
    CHECK(both["runs"][0]["flows"] != both["runs"][1]["flows"]);
    CHECK(both["summaries"][0]["seeds"] == Json{1, 2});
}

TEST_CASE("a run that the lab itself limits fails, and names the cause", "[engine]") {
    const Scratch scratch;
    const std::string fast =
        scratch.write("fast.toml", one_link("duration = '100ms'\nwarmup = '50ms'",
                                            "rate = '10gbit', delay = '50us', buffer = 400"));
    const sys::Finished busy = plain_run({fast, "--engine", "qemu", "--cc", "cubic"});
    CHECK(busy.status == 1);
    CHECK(busy.out.empty());
    CHECK_THAT(busy.err, Contains("CPU") && Contains("--engine uml"));

    const std::string fat =
        scratch.write("fat.toml", one_link("duration = '3s'\nwarmup = '2s'",
                                           "rate = '10gbit', delay = '50ms', buffer = 80000"));
    const sys::Finished cramped = plain_run({fat, "--memory", "256", "--cc", "bbr"});
    CHECK(cramped.status == 1);
    CHECK(cramped.out.empty());
    CHECK_THAT(cramped.err, Contains("raise --memory"));
}

TEST_CASE("an engine is refused what only the other has", "[engine]") {
    const sys::Finished kernel =
        plain_run({scenario_path("lone-start"), "--engine", "uml", "--kernel", "6.1"});
    CHECK(kernel.status == 2);
    CHECK_THAT(kernel.err, Contains("needs --engine qemu"));
    CHECK(lab("shell", {"--cpus", "2", "--", "true"}).status == 2);
    CHECK_THAT(plain_run({scenario_path("lone-start"), "--engine", "kvm"}).err,
               Contains("auto, uml or qemu"));
}

TEST_CASE("the guest has tunnels and multi-queue devices, and no way to the host's files",
          "[engine]") {
    const sys::Finished guest = lab("shell", {"--", "sh", "-ec", R"(
        ip link add vx up type vxlan id 1 dstport 4789
        ip link add tunnel up type gre remote 10.0.0.1
        ip link add wg up type wireguard
        ip link add wide numtxqueues 4 type veth
        tc qdisc add dev wide root mq
        tc class show dev wide | wc -l
        cat /proc/filesystems)"});
    INFO(guest.err);
    CHECK(guest.status == 0);
    CHECK_THAT(guest.out, Catch::StartsWith("4\n") && Contains("tmpfs") && !Contains("hostfs"));
}

TEST_CASE("a peer's parameters are set, whether it is built in or a module", "[engine]") {
    const Scratch scratch;
    const std::string file = scratch.write(
        "deep.toml",
        one_link("duration = '4s'\nwarmup = '3s'", "rate = '12mbit', delay = '5ms', buffer = 100"));
    const Run run =
        lab_runs(file, {"--cc", "vegas", "--set", "vegas.alpha=20,vegas.beta=22,cdg.window=16"})[0];
    // It holds window × queue ÷ round trip there, which is 20 packets × 10 ms ÷ 10 ms.
    CHECK(run.queue_delay_ms.mean == Approx(10).margin(2));
    CHECK(run.parameters.at("cdg.window") == "16");
}
