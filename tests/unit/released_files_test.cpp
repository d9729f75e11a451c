// SPDX-License-Identifier: GPL-2.0-or-later
// The files in tests/released/ are those of 0.1.0, or of the release in their name, and must keep
// their meaning. Never edit them.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/json.h"
#include "model/policy.h"
#include "model/result_json.h"
#include "support/programs.h"
#include "sys/files.h"

using namespace linmimd;

namespace {

TextFile released(const std::string& name) {
    return decode_text(name, sys::read_file(SOURCE_DIR "/tests/released/" + name));
}

}  // namespace

TEST_CASE("released: a scenario") {
    const Scenario scenario = test::scenario_from(released("scenario.toml").text);
    CHECK(scenario.name == "released");
    CHECK(scenario.duration.count() == Approx(2));
    CHECK(scenario.warmup.count() == Approx(1));
    CHECK(scenario.interval().count() == Approx(0.5));
    CHECK((scenario.offloads && scenario.ipv6));

    std::vector<std::string> links;
    for (const Link& link : scenario.links) {
        links.push_back(
            fmt::format("{}-{} {:g} bit/s {:g} s {} {} loss {:g} police {:g} reorder {:g}",
                        scenario.nodes[link.from], scenario.nodes[link.to],
                        link.rate.bits_per_second, link.delay.count(), link.buffer, link.queue,
                        link.loss, link.police.bits_per_second, link.reorder));
    }
    CHECK(links == std::vector<std::string>{
                       "a-b 4e+06 bit/s 0.005 s 20 raem loss 0.001 police 0 reorder 0",
                       "b-c 8e+06 bit/s 0.0005 s 30 fifo loss 0 police 6e+06 reorder 0.01"});
    CHECK(scenario.rate_at(0, Seconds(1.4)).bits_per_second == 4e6);
    CHECK(scenario.rate_at(0, Seconds(1.6)).bits_per_second == 2e6);

    std::vector<std::string> flows;
    for (const Flow& flow : scenario.flows) {
        flows.push_back(fmt::format(
            "{} {} val {:g} {:g}-{:g} s {:g} bytes '{}' '{}' udp {:g} min {:g}", flow.name,
            join(scenario.node_names(flow), "-"), flow.val, flow.start.count(), flow.stop.count(),
            flow.size, flow.cc, flow.receiver_cc, flow.udp.bits_per_second,
            flow.job ? scenario.jobs[*flow.job].minimum.bits_per_second : 0));
    }
    CHECK(flows == std::vector<std::string>{
                       "bulk a-b-c val 0.5 0-1.9 s 0 bytes '' '' udp 0 min 100000",
                       "short.1 b-c val 1 0.1-2 s 10000 bytes 'cubic' 'reno' udp 0 min 0",
                       "short.2 b-c val 1 0.3-2 s 10000 bytes 'cubic' 'reno' udp 0 min 0",
                       "noise b-a val 0 0-2 s 0 bytes '' '' udp 200000 min 0"});
}

TEST_CASE("released: the keys that 0.2.0 adds to a scenario") {
    const Scenario scenario = test::scenario_from(released("scenario-0.2.0.toml").text);
    CHECK(scenario.links.at(0).own);
    CHECK(scenario.flows.at(0).maximum.bits_per_second == 3e6);
    CHECK(scenario.flows[0].start_rate.bits_per_second == 1e6);
    CHECK(scenario.flows[0].loss_weight == 2);
}

TEST_CASE("released: a policy") {
    std::vector<std::string> rules;
    for (const Rule& rule : parse_policy(released("policy.toml"))) {
        rules.push_back(fmt::format("{}|{}|{}|{}|{}|{}|{:g}", rule.name, rule.cgroup,
                                    rule.destination.text(), rule.port.text(),
                                    rule.local_port.text(), rule.select, rule.terms.val));
    }
    CHECK(rules == std::vector<std::string>{"backups|restic.service|any|any|any|true|0.1",
                                            "replication||10.0.5.0/24|5432|any|true|0.9",
                                            "replication||10.0.5.0/24|9000-9099|any|true|0.9",
                                            "replication||2001:db8:5::/48|5432|any|true|0.9",
                                            "replication||2001:db8:5::/48|9000-9099|any|true|0.9",
                                            "|/jobs/nightly|any|any|873|false|1e-06"});
}

TEST_CASE("released: a result is read, and written with every key and figure that it had") {
    const TextFile file = released(GENERATE("result.json", "result-0.2.0.json"));
    const Results results = parse_results(file);
    REQUIRE(results.runs.size() == (file.name == "result.json" ? 1 : 2));
    CHECK(results.runs[0].flows.at(0).path == std::vector<std::string>{"a", "b", "c"});

    Json changes = Json::diff(Json::parse(file.text), Json::parse(results_to_json(results)));
    std::erase_if(changes.get_ref<Json::array_t&>(),
                  [](const Json& change) { return change["op"] == "add"; });
    CHECK(changes.dump() == "[]");
}
