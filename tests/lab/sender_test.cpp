// SPDX-License-Identifier: GPL-2.0-or-later
// The fast engine runs the module, and must tell the truth about the BPF sender that people
// install.
#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

struct BothSenders {
    Run bpf;     // under QEMU
    Run module;  // on the fast engine
};

// QEMU carries little, so the links are slow.
BothSenders on_both(const std::string& scenario, const sys::Argv& more = {}) {
    const Scratch scratch;
    const auto with = [&](const std::string& sender, const std::string& guest) {
        sys::Argv options{"--real-hosts", "--sender", sender};
        options.insert(options.end(), more.begin(), more.end());
        Run run = lab_runs(scratch.write("both.toml", scenario), options, guest).at(0);
        REQUIRE(run.sender == sender);
        return run;
    };
    return {with("bpf", chosen_guest()), with("module", "uml")};
}

}  // namespace

TEST_CASE("bulk flows fare alike with both senders", "[senders]") {
    const auto [bpf, module] = on_both(R"(
        duration = "6s"
        warmup = "3s"
        link = [{ from = "a", to = "b", rate = "20mbit", delay = "5ms", buffer = 66, queue = "raem-bpf" },
                { from = "b", to = "c", rate = "20mbit", delay = "5ms", buffer = 66, queue = "raem-bpf" }]
        flow = [{ name = "long", path = ["a", "b", "c"] },
                { name = "left", path = ["a", "b"], val = 0.25 },
                { name = "right", path = ["b", "c"], val = 0.25 }])");
    CHECK(bpf.fraction_of_optimum == Approx(module.fraction_of_optimum).margin(0.02));
    CHECK(bpf.flows[0].goodput_mbps == Approx(module.flows[0].goodput_mbps).epsilon(0.05));
    CHECK(bpf.queue_delay_ms.mean == Approx(module.queue_delay_ms.mean).margin(0.5));
    CHECK(bpf.retransmit_fraction == Approx(module.retransmit_fraction).margin(0.001));
}

// The round trip is short enough for TCP to send bursts.
TEST_CASE("so do replies beside bulk", "[senders]") {
    const auto [bpf, module] = on_both(R"(
        duration = "3s"
        warmup = "1s"
        link = [{ from = "a", to = "b", rate = "50mbit", delay = "500us", buffer = 100, queue = "raem" }]
        flow = [{ name = "bulk", path = ["a", "b"] },
                { name = "replies", path = ["a", "b"], size = "8kB", pause = "10ms" }])");
    CHECK(bpf.transfers.at(0).slowdown.mean ==
          Approx(module.transfers.at(0).slowdown.mean).epsilon(0.25));
    CHECK(bpf.flows[0].goodput_mbps == Approx(module.flows[0].goodput_mbps).epsilon(0.05));
}

TEST_CASE("so do guarantees, caps and weights", "[senders]") {
    const auto [bpf, module] = on_both(R"(
        duration = "8s"
        warmup = "4s"
        link = [{ from = "a", to = "b", rate = "20mbit", delay = "5ms", buffer = 66, queue = "raem" },
                { from = "a", to = "c", rate = "20mbit", delay = "5ms", buffer = 66, queue = "raem" }]
        job = [{ name = "capped", max = "4mbit" }]
        flow = [{ name = "backup", path = ["a", "b"], val = 0.1, min = "5mbit" },
                { name = "capped", path = ["a", "b"], job = "capped", count = 2 },
                { name = "rest", path = ["a", "b"], val = 0.5 },
                { name = "light", path = ["a", "c"], weight = "3mbit" },
                { name = "heavy", path = ["a", "c"], weight = "6mbit" }])");
    REQUIRE(bpf.jobs.size() == 4);
    for (std::size_t i = 0; i < bpf.jobs.size(); ++i) {
        CAPTURE(bpf.jobs[i].name);
        CHECK(bpf.jobs[i].goodput_mbps == Approx(module.jobs[i].goodput_mbps).epsilon(0.1));
    }
}

TEST_CASE("a parameter acts on both", "[senders]") {
    const auto [bpf, module] = on_both(R"(
        duration = "4s"
        warmup = "2s"
        link = [{ from = "a", to = "b", rate = "10mbit", delay = "10ms", buffer = 100 }]
        flow = [{ name = "bulk", path = ["a", "b"] }])",
                                       {"--set", "delay_target_us=20000"});
    CHECK(bpf.parameters.at("delay_target_us") == "20000");
    CHECK(bpf.queue_delay_ms.mean == Approx(20).margin(5));
    CHECK(bpf.queue_delay_ms.mean == Approx(module.queue_delay_ms.mean).margin(3));
}

TEST_CASE("a shell can have the BPF sender, and then has no module", "[senders]") {
    const sys::Finished guest = lab("shell", {"--sender", "bpf", "--", "sh", "-c",
                                              "linmimd sender show; modprobe tcp_linmimd"});
    CHECK_THAT(guest.out, Catch::StartsWith("sender: bpf\n"));
    CHECK(guest.status != 0);
}

TEST_CASE("the BPF sender is refused the fast engine, and a bad parameter", "[senders]") {
    const std::string file = scenario_path("lone-start");
    const sys::Finished fast = lab("run", {file, "--sender", "bpf"}, "uml");
    CHECK(fast.status == 2);
    CHECK_THAT(fast.err, Contains("--sender bpf needs --engine qemu"));
    // With no engine named, QEMU is taken.
    const sys::Finished bad =
        sys::run({built("linmimd-lab"), "run", file, "--sender", "bpf", "--set", "beta_ppm=0"});
    CHECK(bad.status == 2);
    CHECK_THAT(bad.err, Contains("the BPF sender refuses '0' for beta_ppm"));
}
