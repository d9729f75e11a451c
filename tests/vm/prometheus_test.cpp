// SPDX-License-Identifier: GPL-2.0-or-later
// The agent's metrics, in a real Prometheus, under the dashboard's queries.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <regex>

#include "sys/files.h"
#include "sys/process.h"
#include "vm/agent_rig.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

Json query(const std::string& expression) {
    std::string form = "query=";
    for (const unsigned char letter : expression) {
        form += fmt::format("%{:02x}", letter);
    }
    return Json::parse(sys::run_checked({"wget", "-qO-", "--post-data", form,
                                         "http://127.0.0.1:9090/api/v1/query"}))["data"]["result"];
}

double value_of(const std::string& expression) {
    return std::stod(query(expression).at(0)["value"][1].get<std::string>());
}

}  // namespace

TEST_CASE("Prometheus scrapes the agent, and every panel of the dashboard has data",
          "[prometheus]") {
    const ResetHost host;
    const Rig rig;
    sys::replace_file("/tmp/prometheus.yml", R"(
        scrape_configs: [{ job_name: hosts, scrape_interval: 2s, static_configs: [{ targets: ["127.0.0.1:9473"] }] }])");
    inside("n0", "linmimd enable h0 --rate 9mbit --rtt 20ms");
    const sys::Child agent({"linmimd", "agent", "--metrics", "127.0.0.1:9473"});
    const sys::Child server({"prometheus", "--config.file=/tmp/prometheus.yml", "--log.level=error",
                             "--storage.tsdb.path=/tmp/data",
                             "--web.listen-address=127.0.0.1:9090"});
    REQUIRE(
        soon("wget -qO- http://127.0.0.1:9473/metrics && wget -qO- http://127.0.0.1:9090/-/ready"));
    CHECK_THROWS_WITH(sh("linmimd agent"), Contains("running already"));
    CHECK_THROWS_WITH(sh("linmimd agent --metrics 10.0.0.0/8:80"), Contains("one address"));

    sh("linmimd run --name over -- true");
    const sys::Child sink({"sh", "-c", "exec ip netns exec n1 iperf3 -s >/dev/null"});
    const sys::Child job(
        {"sh", "-c", R"(sleep 1; exec linmimd run --name 'a "replica"' --min 30mbit -- \
        ip netns exec n0 iperf3 -c 10.0.0.2 -t 99 >/dev/null)"});
    // It is moved to linmimd after a handshake without ECN, which is an obstacle.
    const sys::Child hindered({"sh", "-c", R"(iperf3 -s -1 >/dev/null & sleep 1
        exec iperf3 -c 127.0.0.1 -C linmimd -N -l 1000 -b 2m -t 99 >/dev/null)"});
    sh("sleep 16");

    CHECK(value_of("up") == 1);
    CHECK(value_of("linmimd_agent_up") == 1);
    CHECK(value_of(R"(linmimd_job_unmet{name="a \"replica\""})") == 1);
    CHECK(value_of("linmimd_raem_price") > 0.5);
    CHECK(sh("grep -x linmimd-agent /proc/[0-9]*/comm | wc -l") == "1\n");
    const Json dashboard = Json::parse(sys::read_file("/usr/local/bin/dashboard.json"));
    REQUIRE(dashboard["panels"].size() > 3);
    for (const Json& panel : dashboard["panels"]) {
        for (const Json& target : panel["targets"]) {
            std::string expression = target["expr"];
            expression = std::regex_replace(expression, std::regex(R"(\$host)"), ".*");
            expression = std::regex_replace(expression, std::regex(R"(\$__rate_interval)"), "10s");
            CAPTURE(expression);
            CHECK_FALSE(query(expression).empty());
        }
    }
}
