// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/suite.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "cli/input.h"
#include "model/trace.h"
#include "sim/simulation.h"
#include "topology/generate.h"
#include "topology/import.h"

namespace linmimd::bench {
namespace {

namespace fs = std::filesystem;

constexpr Rate kTop = Rate::from_mbps(10);
constexpr std::size_t kFlows = 8;
constexpr Seconds kLength{40};

Scenario shipped(const std::string& name) {
    return cli::read_scenario(SOURCE_DIR "/vm/scenarios/" + name + ".toml");
}

void add_networks(std::vector<Case>& suite, const fs::path& data) {
    for (const std::string name : {"Abilene", "Geant2001", "Rediris"}) {
        if (!data.empty()) {
            topology::Map map = topology::import_map(topology::Source(cli::read_text_file(
                data / "topologies" / (name + ".gml"), topology::kLargestTopologyBytes)));
            topology::scale_rates(map, kTop);
            suite.push_back(
                {"backbones", topology::add_traffic(map, kFlows, kLength, 1), core_senders()});
        }
    }
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        topology::Map map = topology::random_map(5, kTop, seed);
        suite.push_back(
            {"thin-networks", topology::add_traffic(map, kFlows, kLength, seed), core_senders()});
    }
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        topology::Map map = topology::random_map(6, Rate::from_mbps(300), seed);
        map.name += "-300m";
        suite.push_back({"fast-networks", topology::add_traffic(map, 12, Seconds(20), seed),
                         core_senders(), 1});
    }
}

// The delay target must be shorter than the buffer.
void add_fast_links(std::vector<Case>& suite) {
    for (const auto& [name, target_us] : {std::pair{"wan-200m", "5000"},
                                          {"wan-1g", "5000"},
                                          {"campus-1g", "500"},
                                          {"rack-10g", "100"},
                                          {"two-way", "5000"},
                                          {"ties-1g", "5000"}}) {
        Case& entry = suite.emplace_back(Case{"fast", shipped(name), core_senders()});
        std::ranges::find(entry.senders, "linmimd+delay", &Sender::name)
            ->parameters["delay_target_us"] = target_us;
    }
}

Sender on_qemu(Sender sender) {
    sender.engine = lab::Engine::kQemu;
    return sender;
}

void add_paths(std::vector<Case>& suite, const fs::path& data) {
    for (const double round_trips : {0.1, 0.5, 1.0, 4.0}) {
        Scenario scenario = shipped("two-values");
        scenario.name = fmt::format("buffer-{}", round_trips);
        scenario.links[0].buffer =
            static_cast<int>(std::lround(scenario.links[0].buffer * round_trips));
        suite.push_back({"paths", scenario, core_senders()});
    }
    suite.push_back({"paths", shipped("round-trips"), core_senders()});
    Scenario hostile = shipped("lone-bulk");
    hostile.name = "bursty-adversary";
    hostile.duration = hostile.flows[0].stop = Seconds(30);
    // The game against ALG, so that no sender here meets capacities that were aimed at it.
    suite.push_back(
        {"paths",
         sim::with_adversary_steps(
             hostile, {.ccs = {"alg"}, .adversary = sim::Adversary{sim::Adversary::Kind::kBursty}}),
         core_senders()});
    for (const std::string name : {"ATT-LTE-driving-2016", "Verizon-LTE-short"}) {
        if (!data.empty()) {
            Scenario scenario = shipped("cellular");
            scenario.name = name;
            scenario.links[0].traced = true;
            scenario.links[0].steps =
                parse_trace(cli::read_text_file(data / "traces" / (name + ".down"), 1U << 24U),
                            scenario.duration);
            suite.push_back({"traces", scenario, core_senders()});
        }
    }
}

// From 4 to 64 Reno flows, at 10 and 80 ms, with just over 4 packets in flight for each.
void add_marker_cases(std::vector<Case>& suite) {
    std::vector<Sender> reno;
    std::vector<Sender> aimd;
    std::vector<Sender> linmimd;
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
    suite.push_back({"markers", shipped("stock-receiver"), linmimd});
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

std::vector<Sender> linmimd_through(const std::vector<std::string>& queues) {
    std::vector<Sender> senders;
    senders.reserve(queues.size());
    for (const std::string& queue : queues) {
        senders.push_back({queue == "fifo" ? "linmimd" : "linmimd+" + queue, "linmimd", queue});
    }
    return senders;
}

// The bottlenecks that hosts and routers really have.
void add_real_queues(std::vector<Case>& suite) {
    for (const char* name : {"own-link", "own-link-1g", "own-link-10g"}) {
        suite.push_back({"markers", shipped(name), linmimd_through({"fifo", "fq", "fq_codel"})});
    }
    for (const char* name : {"weighted-parking-lot", "campus-1g", "rack-10g"}) {
        suite.push_back({"markers", shipped(name),
                         linmimd_through({"fq_codel", "raem-fq_codel", "raem-fq", "raem-cake"})});
    }
    for (const char* name : {"wan-200m", "campus-1g", "rack-10g"}) {
        suite.push_back({"markers", shipped(name), linmimd_through({"raem", "raem-bpf"})});
        Scenario scenario = shipped(name);
        scenario.name += "-offloads";
        scenario.offloads = true;
        suite.push_back({"markers", scenario, linmimd_through({"raem", "raem-bpf"})});
    }
    suite.push_back({"markers", shipped("ties-64"), linmimd_through({"raem"})});
}

}  // namespace

const std::vector<Sender>& core_senders() {
    static const std::vector<Sender> all{
        {"linmimd+raem", "linmimd", "raem"},
        {"linmimd+red", "linmimd", "red"},
        {"linmimd+delay", "linmimd", "fifo", {{"delay_target_us", "5000"}}},
        {"linmimd", "linmimd"},
        {"cubic", "cubic"},
        {"bbr", "bbr"}};
    return all;
}

const std::vector<Sender>& other_senders() {
    static const std::vector<Sender> all{{"bare", "linmimd", "fifo", {{"bare", "1"}}},
                                         {"reno", "reno"},
                                         {"bic", "bic"},
                                         {"vegas", "vegas"},
                                         // DCTCP needs a queue that marks.
                                         {"dctcp+red", "dctcp", "red"}};
    return all;
}

const Sender& core_sender(const std::string& name) {
    return *std::ranges::find(core_senders(), name, &Sender::name);
}

std::vector<Case> make_suite(const fs::path& data) {
    std::vector<Case> suite;
    add_fast_links(suite);
    std::vector<Sender> everyone = core_senders();
    everyone.insert(everyone.end(), other_senders().begin(), other_senders().end());
    for (const char* name : {"parking-lot", "weighted-parking-lot", "late-arrival", "equal-values",
                             "random-loss", "capacity-steps", "many-flows"}) {
        suite.push_back({"basic", shipped(name), everyone});
        suite.push_back({"engines", shipped(name), {on_qemu(core_sender("linmimd"))}});
        if (suite.back().scenario.name == "weighted-parking-lot") {
            suite.back().senders.insert(
                suite.back().senders.end(),
                {on_qemu(core_sender("linmimd+raem")), on_qemu(core_sender("cubic"))});
        }
    }
    add_marker_cases(suite);
    add_real_queues(suite);
    add_networks(suite, data);
    add_paths(suite, data);
    for (const char* name :
         {"lone-start", "turn-round", "turn-round-1g", "refill", "short-flows", "beside-cubic"}) {
        suite.push_back({"dynamics", shipped(name), core_senders()});
    }
    return suite;
}

}  // namespace linmimd::bench
