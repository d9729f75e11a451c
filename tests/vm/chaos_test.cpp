// SPDX-License-Identifier: GPL-2.0-or-later
// Commands race and are killed at random, and so is the agent. The host must still come to its
// record.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <random>
#include <set>

#include "model/json.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/process.h"
#include "vm/agent_rig.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

const std::vector<std::string> kCommands{"enable d1 d2 d3 d4 --rate 10mbit",
                                         "enable d3 d4 --rate 20mbit",
                                         "enable d1 --rate 30mbit --marker-only",
                                         "disable d1 d2",
                                         "disable d1 d2 d3 d4",
                                         "policy apply /tmp/2.toml",
                                         "policy apply /tmp/3.toml",
                                         "policy clear",
                                         "run --max 1mbit -- sleep 0.2",
                                         "sender reload"};

// All that can be seen of a host, with no use of the pass that keeps it.
Json found() {
    Json rates = Json::object();
    const Json shown = Json::parse(sh("linmimd raem show --json"));
    for (const Json& marker : shown["markers"]) {
        rates[marker["device"]] = 8 * marker["options"]["rate"].get<double>();
    }
    const auto number = [](const std::string& script) {
        return std::stoi(sh(script + " || true"));
    };
    return {
        {"rates", rates},
        {"rules", Json::parse(sh("linmimd policy list --json"))["rules"].size()},
        {"jobs", number("linmimd metrics | sed -n 's/^linmimd_jobs //p'")},
        {"cgroups", number("ls /sys/fs/cgroup | grep -c linmimd-run")},
        {"sender", number("grep -c linmimd /proc/sys/net/ipv4/tcp_available_congestion_control")},
        {"pins", std::filesystem::exists("/sys/fs/bpf/linmimd")},
        {"default", sys::read_setting("/proc/sys/net/ipv4/tcp_congestion_control")}};
}

Json recorded(bool has_module) {
    const sys::Finished file = sys::run({"cat", "/run/linmimd/record.json"});
    const Json wanted = file.status == 0 ? Json::parse(file.out)["wanted"] : Json::object();
    Json rates = Json::object();
    bool uses_sender = false;
    for (const Json& network : wanted.value("networks", Json::array())) {
        uses_sender = network[1]["uses_sender"];
        for (const Json& device : network[1]["devices"]) {
            rates[device[1]["name"]] = device[1]["bits_per_second"];
        }
    }
    const std::size_t rules = wanted.value("rules", Json::array()).size();
    const bool has_bpf = !has_module && (uses_sender || rules > 0);
    return {{"rates", rates},
            {"rules", rules},
            {"jobs", rules},
            {"cgroups", 0},
            {"sender", has_module || has_bpf ? 1 : 0},
            {"pins", has_bpf || rules > 0},
            {"default", uses_sender ? "linmimd" : "cubic"}};
}

}  // namespace

TEST_CASE("killed and racing commands leave the host as its record says", "[chaos]") {
    const bool has_module = GENERATE(true, false);
    std::optional<WithoutModule> no_module;
    if (!has_module) {
        no_module.emplace();
    }
    const ResetHost host;
    sh(R"(for n in 1 2 3 4; do ip link add d$n up type dummy; done
        for n in 2 3; do printf '[[rule]]\nport = %d\nmax = "1mbit"\n' $(seq $n) >/tmp/$n.toml; done)");
    std::mt19937 random(Catch::rngSeed() + 1);
    std::set<Json> outcomes;
    for (int round = 0; round < 12; ++round) {
        std::string script;
        for (int racer = 0; racer < 3; ++racer) {
            // Loading BPF takes the longest.
            const double seconds = std::exponential_distribution(has_module ? 3.0 : 1.0)(random);
            script += fmt::format("linmimd {} & (sleep {:.3f}; kill -9 $!; {}) &\n",
                                  kCommands[random() % kCommands.size()], seconds,
                                  random() % 3 == 0 ? "killall -9 linmimd-agent" : "true");
        }
        CAPTURE(has_module, round, script);
        sys::run({"sh", "-c", script + "wait"});
        soon("linmimd doctor | grep '^ok  *agent'; ! ls /sys/fs/cgroup | grep linmimd-run");
        REQUIRE(found() == recorded(has_module));
        outcomes.insert(found());
    }
    CHECK(outcomes.size() > 3);
}
