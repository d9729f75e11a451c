// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/suite.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/no_marker.h"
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

// Each is named as an algorithm, or as ALGORITHM+QUEUE.
std::vector<Sender> senders(const std::vector<std::string>& names) {
    std::vector<Sender> all;
    all.reserve(names.size());
    for (const std::string& name : names) {
        const std::vector<std::string> parts = split(name, '+');
        all.push_back({name, parts[0], parts.size() > 1 ? parts[1] : "fifo"});
    }
    return all;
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
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
        suite.push_back({"thin-networks", thin_network(seed), core_senders()});
        topology::Map map = topology::random_map(20, Rate::from_mbps(500), seed);
        map.name = fmt::format("mesh-{}", seed);
        suite.push_back(
            {"meshes", topology::add_traffic(map, 100, Seconds(12), seed),
             senders({"linmimd+raem", "linmimd+raem-bpf", "linmimd", "cubic+prio", "cubic"}), 1});
    }
}

void add_fast_links(std::vector<Case>& suite) {
    for (const char* name : {"wan-200m", "wan-1g", "campus-1g", "rack-10g", "two-way", "ties-1g"}) {
        suite.push_back({"fast", shipped(name), core_senders()});
    }
}

// The sender that people install, which only QEMU can run.
Sender on_qemu(Sender sender) {
    sender.engine = lab::Engine::kQemu;
    sender.form = lab::Sender::kBpf;
    return sender;
}

void add_paths(std::vector<Case>& suite, const fs::path& data) {
    for (const double round_trips : {0.1, 1.0, 4.0}) {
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
    suite.push_back(
        {"markers", shipped("many-flows"),
         senders({"reno+raem", "cubic+raem", "cubic+raem-bpf", "reno+pie", "reno+fq_codel"})});
    suite.push_back({"markers", shipped("stock-receiver"), senders({"linmimd+raem"})});
    for (const auto& [flows, ms] : {std::pair{4, 10}, {64, 80}}) {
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
        suite.push_back({"markers", scenario, senders({"reno+raem"})});
    }
}

// The bottlenecks that hosts, routers and switches really have.
void add_real_queues(std::vector<Case>& suite) {
    for (const char* name : {"own-link", "own-link-1g", "own-link-10g"}) {
        suite.push_back({"markers", shipped(name), senders({"linmimd", "linmimd+fq"})});
    }
    suite.push_back({"markers", shipped("campus-1g"),
                     senders({"linmimd+raem-bpf", "linmimd+fq_codel", "linmimd+raem-fq_codel",
                              "linmimd+raem-cake", "linmimd+step", "cubic+prio"})});
    suite.push_back({"markers", shipped("wan-1g"), senders({"linmimd+step", "linmimd+ramp"})});
    Scenario shallow = shipped("wan-1g");
    shallow.name += "-shallow";
    shallow.links[0].buffer = shallow.links[1].buffer = 33;
    suite.push_back({"markers", shallow, senders({"linmimd+raem", "linmimd+raem-bpf", "cubic"})});
    for (const char* name : {"weighted-parking-lot", "campus-1g"}) {
        Scenario scenario = shipped(name);
        scenario.name += "-no-offloads";
        scenario.offloads = false;
        suite.push_back({"markers", scenario, senders({"linmimd+raem", "linmimd"})});
    }
    suite.push_back({"markers",
                     shipped("weighted-parking-lot"),
                     {{"bare", "linmimd", "fifo", {{"bare", "1"}}}}});
    suite.push_back({"markers", shipped("ties-64"), senders({"linmimd+raem"})});
}

// What a host that has linmimd as its default also carries.
void add_everyday_traffic(std::vector<Case>& suite) {
    const std::vector<Sender> ours =
        senders({"linmimd+raem", "linmimd+raem-bpf", "linmimd", "cubic"});
    for (const char* name : {"tie", "far-near-tie", "newcomer", "urgent", "backup-beside-cubic",
                             "small-values", "cheap-crowd", "six-hops"}) {
        Case& entry = suite.emplace_back(Case{"everyday", shipped(name), ours});
        if (entry.scenario.name == "backup-beside-cubic") {
            entry.senders.push_back(senders({"cubic+prio"})[0]);
        }
    }
    Scenario equal = shipped("backup-beside-cubic");
    equal.name = "equal-beside-cubic";
    equal.flows[0].val = 1;
    suite.push_back({"everyday", equal, ours});
    Scenario alone = shipped("urgent");
    alone.name = "urgent-alone";
    std::erase_if(alone.flows, [](const Flow& flow) { return flow.size == 0; });
    suite.push_back({"everyday", alone, ours});

    for (const std::string name :
         {"web-search", "data-mining", "web-search-values", "incast", "replies"}) {
        Case& entry = suite.emplace_back(Case{"transfers", shipped(name), ours});
        // DCTCP's advised step for 1 Gbit/s. It does better here than with the lab's default.
        entry.scenario.links[0].ramp = {20 * kFrameBytes, 20 * kFrameBytes};
        entry.senders.push_back(
            senders({name.ends_with("values") ? "cubic+prio" : "dctcp+step"})[0]);
    }
}

}  // namespace

Scenario shipped(const std::string& name) {
    return cli::read_scenario(SOURCE_DIR "/vm/scenarios/" + name + ".toml").on_real_hosts();
}

Scenario thin_network(std::uint64_t seed) {
    topology::Map map = topology::random_map(5, kTop, seed);
    return topology::add_traffic(map, kFlows, kLength, seed);
}

const std::vector<Sender>& core_senders() {
    static const std::vector<Sender> all{{"linmimd+raem", "linmimd", "raem"},
                                         {"linmimd+red", "linmimd", "red"},
                                         {"linmimd", "linmimd"},
                                         {"cubic", "cubic"},
                                         {"bbr", "bbr"}};
    return all;
}

const Sender& core_sender(const std::string& name) {
    return *std::ranges::find(core_senders(), name, &Sender::name);
}

std::vector<Case> make_suite(const fs::path& data) {
    std::vector<Case> suite;
    add_fast_links(suite);
    for (const char* name : {"parking-lot", "weighted-parking-lot", "late-arrival", "equal-values",
                             "random-loss", "capacity-steps", "many-flows"}) {
        suite.push_back({"basic", shipped(name), core_senders()});
    }
    suite.push_back({"engines",
                     shipped("weighted-parking-lot"),
                     {on_qemu(core_sender("linmimd")), on_qemu(core_sender("linmimd+raem")),
                      on_qemu(core_sender("cubic"))}});
    add_everyday_traffic(suite);
    add_marker_cases(suite);
    add_real_queues(suite);
    add_networks(suite, data);
    add_paths(suite, data);
    for (const char* name :
         {"lone-start", "turn-round", "turn-round-1g", "refill", "short-flows", "beside-cubic"}) {
        suite.push_back({"dynamics", shipped(name), core_senders()});
    }
    add_no_marker_cases(suite);
    return suite;
}

}  // namespace linmimd::bench
