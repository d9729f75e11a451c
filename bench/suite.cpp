// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/suite.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "cli/input.h"
#include "model/trace.h"
#include "sim/simulation.h"
#include "topology/generate.h"
#include "topology/zoo.h"

namespace linmimd::bench {
namespace {

namespace fs = std::filesystem;

// What a VM gets through in about half a minute.
constexpr Rate kTop = Rate::from_mbps(10);
constexpr std::size_t kFlows = 8;
constexpr Seconds kLength{40};

Scenario shipped(const std::string& name) {
    return cli::read_scenario(SOURCE_DIR "/vm/scenarios/" + name + ".toml");
}

void add_networks(std::vector<Case>& suite, const fs::path& data) {
    for (const std::string name : {"Abilene", "Geant2001", "Rediris"}) {
        if (!data.empty()) {
            topology::Map map = topology::read_zoo(cli::read_text_file(
                data / "topologies" / (name + ".gml"), topology::kLargestTopologyBytes));
            topology::scale_rates(map, kTop);
            suite.push_back(
                {"networks", topology::add_traffic(map, kFlows, kLength, 1), senders()});
        }
    }
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        topology::Map map = topology::random_map(5, kTop, seed);
        suite.push_back({"networks", topology::add_traffic(map, kFlows, kLength, seed), senders()});
    }
}

void add_paths(std::vector<Case>& suite, const fs::path& data) {
    for (const double round_trips : {0.1, 0.5, 1.0, 4.0}) {
        Scenario scenario = shipped("two-values");
        scenario.name = fmt::format("buffer-{}", round_trips);
        scenario.links[0].buffer =
            static_cast<int>(std::lround(scenario.links[0].buffer * round_trips));
        suite.push_back({"paths", scenario, senders()});
    }
    suite.push_back({"paths", shipped("round-trips"), senders()});
    Scenario hostile = shipped("lone-bulk");
    hostile.name = "bursty-adversary";
    hostile.duration = hostile.flows[0].stop = Seconds(30);
    // The game against ALG, so that no sender here meets capacities that were aimed at it.
    suite.push_back(
        {"paths",
         sim::with_adversary_steps(
             hostile, {.ccs = {"alg"}, .adversary = sim::Adversary{sim::Adversary::Kind::kBursty}}),
         senders()});
    for (const std::string name : {"ATT-LTE-driving-2016", "Verizon-LTE-short"}) {
        if (!data.empty()) {
            Scenario scenario = shipped("cellular");
            scenario.name = name;
            scenario.links[0].traced = true;
            scenario.links[0].steps =
                parse_trace(cli::read_text_file(data / "traces" / (name + ".down"), 1U << 24U),
                            scenario.duration);
            suite.push_back({"traces", scenario, senders()});
        }
    }
}

// From 4 to 64 Reno flows, at 10 and 80 ms, with just over 4 packets in flight for each.
void add_marker_cases(std::vector<Case>& suite) {
    std::vector<Sender> reno;
    std::vector<Sender> aimd;
    std::vector<Sender> linmimd{senders()[2]};
    for (const std::string queue : {"raem", "raem-bpf"}) {
        reno.push_back({"reno+" + queue, "reno", queue});
        aimd.insert(aimd.end(), {reno.back(), {"cubic+" + queue, "cubic", queue}});
        linmimd.push_back({"linmimd+" + queue, "linmimd", queue});
    }
    aimd.insert(aimd.end(), {{"reno+pie", "reno", "pie"}, {"reno+fq_codel", "reno", "fq_codel"}});
    suite.push_back({"markers", shipped("many-flows"), aimd});
    for (const char* name : {"parking-lot", "weighted-parking-lot"}) {
        suite.push_back({"markers", shipped(name), linmimd});
    }
    suite.push_back({"markers", shipped("stock-receiver"), {linmimd[1], linmimd[2]}});
    for (const auto& [flows, ms] : {std::pair{4, 10}, {4, 80}, {16, 10}, {32, 20}, {64, 80}}) {
        Scenario scenario = shipped("many-flows");
        scenario.name = fmt::format("reno-{}-flows-{}ms", flows, ms);
        scenario.duration = Seconds(ms * 0.25 + (flows == 4 ? 10 : 2));
        scenario.warmup = scenario.duration * 0.4;
        Link& link = scenario.links[0];
        link.delay = Seconds(ms / 2000.0);
        link.rate = std::max(Rate::from_bytes(4.1 * flows * kFrameBytes, 2 * link.delay),
                             Rate::from_mbps(20));
        link.buffer = std::max(8 * flows, 130);
        scenario.flows.resize(flows, scenario.flows[0]);
        for (Flow& flow : scenario.flows) {
            flow.stop = scenario.duration;
        }
        suite.push_back({"markers", scenario, reno});
    }
}

}  // namespace

const std::vector<Sender>& senders() {
    static const std::vector<Sender> all{
        {"linmimd", "linmimd"},
        {"linmimd+raem", "linmimd", "raem"},
        {"linmimd+delay", "linmimd", "fifo", {{"delay_target_us", "5000"}}},
        {"bare", "linmimd", "fifo", {{"bare", "1"}}},
        {"reno", "reno"},
        {"bic", "bic"},
        {"cubic", "cubic"},
        {"vegas", "vegas"},
        {"bbr", "bbr"},
        // DCTCP needs a queue that marks.
        {"dctcp+red", "dctcp", "red"}};
    return all;
}

std::vector<Case> make_suite(const fs::path& data) {
    std::vector<Case> suite;
    for (const char* name : {"parking-lot", "weighted-parking-lot", "late-arrival", "equal-values",
                             "random-loss", "capacity-steps", "many-flows"}) {
        suite.push_back({"basic", shipped(name), senders()});
    }
    add_marker_cases(suite);
    add_networks(suite, data);
    add_paths(suite, data);
    for (const char* name :
         {"lone-bulk", "lone-start", "takeover", "refill", "short-flows", "beside-cubic"}) {
        suite.push_back({"dynamics", shipped(name), senders()});
    }
    return suite;
}

}  // namespace linmimd::bench
