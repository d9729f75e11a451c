// SPDX-License-Identifier: GPL-2.0-or-later
#include <algorithm>
#include <utility>

#include "bench/no_marker.h"

namespace linmimd::bench {
namespace {

// Some have the names of other scenarios.
Scenario unmarked(const std::string& name) {
    Scenario scenario = shipped("no-marker/" + name);
    scenario.name = "no-marker/" + name;
    return scenario;
}

Scenario behind(Scenario scenario, const std::string& queue) {
    scenario.name += "-" + queue;
    scenario.links[0].queue = queue;
    scenario.links[0].managed = false;
    return scenario;
}

Scenario with_jitter(Scenario scenario) {
    scenario.name += "-jitter";
    scenario.links[0].jitter = Seconds(0.002);
    return scenario;
}

// It changes half way through the warm-up.
Scenario with_route(Scenario scenario, bool longer) {
    scenario.name += longer ? "-longer-route" : "-shorter-route";
    Link& link = scenario.links[0];
    link.route_changes = {{scenario.warmup / 2, link.delay * (longer ? 2.5 : 0.4)}};
    return scenario;
}

// Every other flow under test leaves from a second host, whose clock is ahead.
Scenario with_wrong_clock(Scenario scenario, Seconds ahead) {
    scenario.name += "-clock-" + format_time(ahead);
    const Hop access = scenario.hop_count();
    scenario.clocks = {{scenario.nodes.size(), ahead}};
    scenario.links.push_back({.from = scenario.nodes.size(),
                              .to = scenario.links[0].from,
                              .rate = Rate::from_mbps(10000),
                              .delay = Seconds(1e-6),
                              .buffer = 10000});
    scenario.nodes.emplace_back("second-host");
    bool moves = false;
    for (Flow& flow : scenario.flows) {
        if (flow.cc.empty() && std::exchange(moves, !moves)) {
            flow.path.insert(flow.path.begin(), access);
        }
    }
    return scenario;
}

Scenario doubled(Scenario scenario) {
    scenario.name += "-two-each";
    for (Flow flow : std::vector(scenario.flows)) {
        flow.name += ".2";
        scenario.flows.push_back(flow);
    }
    return scenario;
}

// Only the flows under test, or only their rivals, which have a cc of their own.
Scenario alone(Scenario scenario, bool rivals) {
    scenario.name += rivals ? "-rival-alone" : "-alone";
    std::erase_if(scenario.flows, [&](const Flow& flow) { return flow.cc.empty() == rivals; });
    return scenario;
}

// The scenario behind each of a switch's queues, and on paths that do not hold still.
void add_variants(std::vector<Scenario>& all, const Scenario& usual) {
    for (const char* queue : {"red", "step", "ramp"}) {
        all.push_back(behind(usual, queue));
    }
    all.insert(all.end(), {with_jitter(usual), with_route(usual, true)});
}

void add_clocks(std::vector<Scenario>& all, const Scenario& of_two_or_more) {
    for (const Seconds ahead : {Seconds(0.05), Seconds(3600)}) {
        all.push_back(with_wrong_clock(of_two_or_more, ahead));
    }
}

std::vector<Scenario> all_unmarked(std::initializer_list<const char*> names) {
    std::vector<Scenario> all;
    std::ranges::transform(names, std::back_inserter(all), unmarked);
    return all;
}

void add_group(std::vector<Case>& suite, const std::string& group,
               const std::vector<Scenario>& scenarios, const std::vector<Sender>& senders) {
    for (const Scenario& scenario : scenarios) {
        suite.push_back({group, scenario, senders});
    }
}

void add_backups(std::vector<Case>& suite) {
    // docs/benchmarks.md says how the peers' settings were found.
    const std::vector<Sender> backups{
        core_sender("linmimd"),
        core_sender("cubic"),
        {"lp", "lp"},
        {"cdg",
         "cdg",
         "fifo",
         {{"cdg.backoff_factor", "333"},
          {"cdg.backoff_beta", "820"},
          {"cdg.use_ineff", "0"},
          {"cdg.use_shadow", "0"}}},
        {"vegas", "vegas", "fifo", {{"vegas.alpha", "1"}, {"vegas.beta", "1"}}}};
    std::vector<Scenario> beside = all_unmarked({"backup-shallow", "backup-usual", "backup-deep",
                                                 "backup-late", "backup-beside-bbr", "policed"});
    add_variants(beside, unmarked("backup-usual"));
    add_clocks(beside, unmarked("backup-late"));
    for (const Scenario& scenario : beside) {
        suite.push_back({"backups", scenario, backups});
        suite.back().baseline = alone(scenario, true);
    }
    const Scenario idle = alone(unmarked("backup-usual"), false);
    add_group(suite, "idle-backups",
              {alone(unmarked("backup-shallow"), false), idle, with_jitter(idle),
               with_route(idle, true), with_route(idle, false)},
              backups);
}

}  // namespace

void add_no_marker_cases(std::vector<Case>& suite) {
    add_backups(suite);
    const std::vector<Sender> pair{core_sender("linmimd"), core_sender("cubic")};

    std::vector<Scenario> equals = all_unmarked({"equal-shallow", "equal-usual", "equal-deep"});
    Scenario& policed = equals.emplace_back(unmarked("equal-usual"));
    policed.name += "-policed";
    policed.links = unmarked("policed").links;
    add_variants(equals, unmarked("equal-usual"));
    add_clocks(equals, doubled(unmarked("equal-usual")));
    add_group(suite, "equals", equals, pair);

    std::vector<Scenario> sorted =
        all_unmarked({"six-hops", "lot-shallow", "crowd", "cubic-leaves"});
    sorted.push_back(with_jitter(unmarked("six-hops")));
    add_clocks(sorted, unmarked("cubic-leaves"));
    add_group(suite, "values", sorted, pair);

    const Scenario tie = unmarked("tie");
    std::vector<Scenario> ties{tie, with_jitter(tie), with_route(tie, true)};
    add_clocks(ties, tie);
    add_group(suite, "ties", ties, pair);

    add_group(suite, "terms", all_unmarked({"weights", "guarantee-beside-cubic"}), pair);
    add_group(suite, "slowdowns", all_unmarked({"replies", "transfers"}), pair);
}

}  // namespace linmimd::bench
