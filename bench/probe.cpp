// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <csignal>
#include <thread>

#include "bench/measured.h"
#include "bench/tools.h"
#include "model/json.h"
#include "plan/planner.h"
#include "report/table.h"
#include "sys/parallel.h"
#include "sys/process.h"
#include "topology/scenario_text.h"

namespace linmimd::bench {
namespace {

using report::fixed;

std::vector<std::string> on_network(Scenario scenario, const Store& store) {
    for (Flow& flow : scenario.flows) {
        flow.val = 1;
    }
    scenario.offloads = scenario.delayed_acks = false;
    const double optimum = plan::make_plan(scenario, {}).value;

    const Scratch scratch;
    const Json found = Json::parse(
        sys::run_checked({built("linmimd-lab"), "shell", "--scenario",
                          scratch.write("network.toml", topology::scenario_text(scenario, {}))},
                         sys::read_file(SOURCE_DIR "/vm/probe-flows")));
    const Sender cubic{"cubic", "cubic"};
    if (!store.has(scenario, cubic, 1)) {
        store.measure(scenario, cubic, 1);
    }
    const auto share = [&](const Json& mbps) {
        return mbps.is_null() ? "none" : fixed(100 * mbps.get<double>() / optimum, 1);
    };
    fmt::print(stderr, "probe {}: {} {}\n", scenario.name, share(found["total_mbps"]),
               share(found["upper_bound_mbps"]));
    return {scenario.name,
            fixed(optimum, 1),
            share(found["total_mbps"]),
            share(found["upper_bound_mbps"]),
            fmt::format("{:.0f} s, {}", found["elapsed_s"].get<double>(),
                        found["stopped"].get<std::string>()),
            fixed(100 * store.runs(scenario, cubic).at(0).fraction_of_optimum, 1)};
}

std::string networks(const Context& context) {
    std::vector<Scenario> scenarios;
    for (const Case& entry : context.suite) {
        const std::string& name = entry.scenario.name;
        if (name == "Abilene" || (name == "parking-lot" && entry.group == "basic")) {
            scenarios.push_back(entry.scenario);
        }
    }
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        scenarios.push_back(thin_network(seed));
    }
    Rows rows(scenarios.size() + 1);
    rows[0] = {"Network", "Optimum, Mbit/s", "Total, %", "Bound, %", "Stopped", "CUBIC, %"};
    sys::parallel_for(scenarios.size(), context.jobs, [&](std::size_t i, const std::stop_token&) {
        rows[i + 1] = on_network(scenarios[i], context.store);
    });
    return markdown_table(rows);
}

// A client, until it ends, and its server. Gives the client's JSON, and the CPU seconds of both.
std::pair<Json, double> on_loopback(const sys::Argv& serve, const sys::Argv& call) {
    Measured server(serve);
    std::this_thread::sleep_for(Seconds(0.5));
    Measured client(call);
    const Cost first = client.finish();
    kill(server.pid(), SIGTERM);
    const Cost second = server.finish();
    return {Json::parse(client.output()), first.cpu_s + second.cpu_s};
}

std::string loopback() {
    const Scratch scratch;
    const std::string key = scratch.write("key", "the key of the benchmark");
    Rows rows{{"On loopback", "Packets a second for each core"}};
    // Sent too fast, it spends its time on packets that are dropped. So it has the best of several
    // paces.
    double best = 0;
    for (const char* pace : {"0", "500M/64", "1G/64", "2G/256"}) {
        const auto [iperf, cpu_s] =
            on_loopback({"iperf3", "-s", "-B", "127.0.0.1", "-p", "27461"},
                        {"iperf3", "-c", "127.0.0.1", "-p", "27461", "-u", "-b", pace, "-w", "200K",
                         "-l", "1018", "-t", "5", "-J"});
        const Json& sum = iperf["end"]["sum"];
        best = std::max(best,
                        (sum["packets"].get<double>() - sum["lost_packets"].get<double>()) / cpu_s);
    }
    rows.push_back({"iperf3 -u, at its best pace", fixed(best, 0)});
    for (const int paths : {1, 1000, 4000, 16000}) {
        std::string list;
        for (int i = 0; i < paths; ++i) {
            list += "local,127.0.0.1:27462\n";
        }
        const auto [found, cpu_s] = on_loopback(
            {built("linmimd"), "probe", "serve", "--key", key, "--listen", "127.0.0.1:27462"},
            {built("linmimd"), "probe", "run", "--key", key, "--paths",
             scratch.write("paths", list), "--time", "10s", "--json"});
        double packets = 0;
        for (const Json& path : found["paths"]) {
            packets += path["packets"].get<double>();
        }
        rows.push_back({fmt::format("probe, {} path{}", paths, paths > 1 ? "s" : ""),
                        fixed(packets / cpu_s, 0)});
    }
    return markdown_table(rows);
}

}  // namespace

std::string probe_tables(const Context& context) {
    const std::string speed = loopback();
    fmt::print(stderr, "{}", speed);
    return networks(context) + "\n" + speed;
}

}  // namespace linmimd::bench
