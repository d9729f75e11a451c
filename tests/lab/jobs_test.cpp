// SPDX-License-Identifier: GPL-2.0-or-later
// Guarantees, weights and caps, with offloads. `make bench` runs more rates and queues.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

Run through_marker(const std::string& flows) {
    const Scratch scratch;
    return lab_runs(scratch.write("jobs.toml", R"(duration = "8s"
        warmup = "4s"
        link = [{ from = "a", to = "b", rate = "500mbit", delay = "5ms", buffer = 2000, queue = "raem" },
                { from = "a", to = "c", rate = "500mbit", delay = "5ms", buffer = 2000, queue = "raem" }]
        )" + flows),
                    {"--real-hosts"})
        .at(0);
}

}  // namespace

TEST_CASE("each job gets its due through the marker", "[jobs]") {
    const std::string name =
        GENERATE("guarantee", "guarantee-three-links", "overbooked", "weights",
                 "weights-parking-lot", "weights-far-near", "connections", "cap", "team");
    CAPTURE(name);
    const Run run = lab_runs(scenario_path(name), {"--real-hosts", "--queue", "raem"}).at(0);
    CHECK(!run.jobs.empty());
    CHECK(run.distance_from_due < 0.1);
    CHECK((name == "cap" || run.retransmit_fraction == 0));  // there a flow starts
}

TEST_CASE("so it does, less closely, through RED and by the delay price", "[jobs]") {
    const std::string name = GENERATE("guarantee", "weights");
    const sys::Argv options = GENERATE(sys::Argv{"--queue", "red", "--set", "delay_target_us=0"},
                                       sys::Argv{"--set", "delay_target_us=1500"});
    CAPTURE(name, options);
    CHECK(lab_runs(scenario_path(name), options).at(0).distance_from_due < 0.2);
}

TEST_CASE("a job's traffic goes where it is cheapest", "[jobs]") {
    const auto [terms, val] =
        GENERATE(table<std::string, double>({{"min", 0.1}, {"weight", 0.01}, {"max", 1}}));
    CAPTURE(terms);
    const Run run = through_marker(fmt::format(R"(job = [{{ name = "j", {0} = "100mbit" }}]
        flow = [{{ name = "by b", path = ["a", "b"], job = "j", val = {1} }}, {{ name = "by c", path = ["a", "c"], job = "j", val = {1} }},
                {{ name = "dear", path = ["a", "b"], val = 0.8 }}, {{ name = "cheap", path = ["a", "c"], val = 0.3 }}])",
                                               terms, val));
    CHECK(run.flows[0].goodput_mbps < 0.05 * run.flows[1].goodput_mbps);
    CHECK(run.flows[1].goodput_mbps > 90);
}

TEST_CASE("1,000 jobs share a link by their weights", "[jobs]") {
    const Run run = through_marker(
        R"(flow = [{ name = "light", path = ["a", "b"], weight = "200kbit", count = 500, every = "4ms" },
        { name = "heavy", path = ["a", "b"], weight = "600kbit", count = 500, every = "4ms" }])");
    REQUIRE(run.jobs.size() == 1000);
    std::vector<double> shares;
    for (const JobResult& job : run.jobs) {
        shares.push_back(job.goodput_mbps / job.due_mbps);
    }
    const Spread light = spread_of({shares.begin(), shares.begin() + 500});
    const Spread heavy = spread_of({shares.begin() + 500, shares.end()});
    fmt::print("of due: light {:.2f} ({:.2f}-{:.2f}), heavy {:.2f} ({:.2f}-{:.2f})\n", light.median,
               light.min, light.max, heavy.median, heavy.min, heavy.max);
    CHECK(light.median == Approx(1).epsilon(0.1));
    CHECK(heavy.median == Approx(1).epsilon(0.1));
}
