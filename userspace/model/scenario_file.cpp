// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/scenario_file.h"

#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "model/toml_value.h"

namespace linmimd {
namespace {

constexpr std::int64_t kMostFlows = 1'000'000;
constexpr std::size_t kMostHops = 20'000'000;  // over all paths
constexpr std::size_t kLongestName = 200;

std::string read_name(const TomlValue& value) {
    std::string name = value.string();
    if (name.empty() || name.size() > kLongestName) {
        value.fail(fmt::format("a name has 1 to {} bytes", kLongestName));
    }
    return name;
}

std::vector<Step> read_steps(const TomlValue& link) {
    std::vector<Step> steps;
    for (const TomlValue& entry : link.list("steps")) {
        entry.allow_keys({"at", "rate"});
        const Step step{entry.at("at").time(), entry.at("rate").rate()};
        if (!steps.empty() && step.at <= steps.back().at) {
            entry.fail("each step must come later than the one before it");
        }
        steps.push_back(step);
    }
    return steps;
}

class ScenarioReader {
public:
    Scenario read(const TextFile& file) {
        const TomlValue root = TomlValue::parse(file);
        root.allow_keys({"name", "duration", "warmup", "ipv6", "link", "flow"});
        const auto name = root.find("name");
        scenario_.name = name ? read_name(*name) : std::filesystem::path(file.name).stem().string();
        read_times(root);
        if (const auto ipv6 = root.find("ipv6")) {
            scenario_.ipv6 = ipv6->boolean();
        }
        for (const TomlValue& link : root.list("link")) {
            add_link(link);
        }
        for (const TomlValue& flow : root.list("flow")) {
            add_flows(flow);
        }
        if (scenario_.flows.empty()) {
            root.fail("a scenario needs at least one [[link]] and one [[flow]]");
        }
        return std::move(scenario_);
    }

private:
    void read_times(const TomlValue& root) {
        scenario_.duration = root.at("duration").time();
        if (scenario_.duration < Seconds(0.1)) {
            root.at("duration").fail("must be at least 100ms");
        }
        if (const auto warmup = root.find("warmup")) {
            scenario_.warmup = warmup->time();
            if (scenario_.warmup >= scenario_.duration) {
                warmup->fail("must be shorter than the duration");
            }
        }
    }

    std::size_t add_node(const TomlValue& value) {
        const auto [entry, added] = nodes_.try_emplace(read_name(value), scenario_.nodes.size());
        if (added) {
            scenario_.nodes.push_back(entry->first);
        }
        return entry->second;
    }

    void add_link(const TomlValue& table) {
        table.allow_keys({"from", "to", "rate", "delay", "buffer", "loss", "queue", "steps"});
        Link link{.from = add_node(table.at("from")),
                  .to = add_node(table.at("to")),
                  .rate = table.at("rate").rate(),
                  .delay = table.at("delay").time(),
                  .buffer = static_cast<int>(table.at("buffer").integer(1, 100'000'000)),
                  .steps = read_steps(table)};
        if (link.delay > Seconds(10)) {
            table.at("delay").fail("must be at most 10s");
        }
        if (const auto loss = table.find("loss")) {
            link.loss = loss->fraction();
        }
        if (const auto queue = table.find("queue")) {
            link.queue = queue->parsed(parse_queue_kind);
        }
        if (link.from == link.to) {
            table.at("to").fail("a link must join two different nodes");
        }
        const Hop forward = scenario_.hop_count();
        if (!hops_.try_emplace({link.from, link.to}, forward).second) {
            table.fail(fmt::format("{} and {} are joined already; one link serves both directions",
                                   quote(scenario_.nodes[link.from]),
                                   quote(scenario_.nodes[link.to])));
        }
        hops_[{link.to, link.from}] = reverse(forward);
        scenario_.links.push_back(std::move(link));
    }

    [[nodiscard]] std::vector<Hop> read_path(const TomlValue& value) const {
        std::vector<Hop> path;
        std::unordered_set<std::size_t> seen;
        std::size_t previous = 0;
        for (const TomlValue& element : value.elements()) {
            const auto node = nodes_.find(element.string());
            if (node == nodes_.end()) {
                element.fail(
                    fmt::format("unknown node {}; no link has it", quote(element.string())));
            }
            if (!seen.insert(node->second).second) {
                element.fail(fmt::format("visits {} twice", quote(node->first)));
            }
            if (seen.size() > 1) {
                const auto hop = hops_.find({previous, node->second});
                if (hop == hops_.end()) {
                    element.fail(fmt::format("no link joins {} and {}",
                                             quote(scenario_.nodes[previous]), quote(node->first)));
                }
                path.push_back(hop->second);
            }
            previous = node->second;
        }
        if (path.empty()) {
            value.fail("needs at least two nodes");
        }
        return path;
    }

    [[nodiscard]] Flow read_flow(const TomlValue& table) const {
        Flow flow{.name = read_name(table.at("name")),
                  .path = read_path(table.at("path")),
                  .stop = scenario_.duration};
        if (const auto val = table.find("val")) {
            flow.val = val->val();
        }
        if (const auto start = table.find("start")) {
            flow.start = start->time();
            if (flow.start >= scenario_.duration) {
                start->fail("must be before the end of the scenario");
            }
        }
        if (const auto stop = table.find("stop")) {
            flow.stop = std::min(stop->time(), scenario_.duration);
            if (flow.stop <= flow.start) {
                stop->fail("must be later than start");
            }
        }
        if (const auto cc = table.find("cc")) {
            flow.cc = cc->parsed(parse_cc_name);
        }
        if (const auto cc = table.find("receiver_cc")) {
            flow.receiver_cc = cc->parsed(parse_cc_name);
        }
        return flow;
    }

    void add_flows(const TomlValue& table) {
        table.allow_keys({"name", "path", "val", "count", "start", "stop", "cc", "receiver_cc"});
        const Flow pattern = read_flow(table);
        const auto count = table.find("count");
        const std::int64_t copies = count ? count->integer(1, kMostFlows) : 1;
        total_hops_ += copies * pattern.path.size();
        if (std::ssize(scenario_.flows) + copies > kMostFlows || total_hops_ > kMostHops) {
            table.fail(fmt::format("a scenario has at most {} flows, with {} hops in all",
                                   kMostFlows, kMostHops));
        }
        for (std::int64_t copy = 1; copy <= copies; ++copy) {
            Flow& flow = scenario_.flows.emplace_back(pattern);
            if (count) {
                flow.name += fmt::format(".{}", copy);
            }
            if (!flow_names_.insert(flow.name).second) {
                table.at("name").fail(fmt::format("two flows are named {}", quote(flow.name)));
            }
        }
    }

    Scenario scenario_;
    std::unordered_map<std::string, std::size_t> nodes_;
    std::map<std::pair<std::size_t, std::size_t>, Hop> hops_;
    std::unordered_set<std::string> flow_names_;
    std::size_t total_hops_ = 0;
};

}  // namespace

Scenario parse_scenario(const TextFile& file) {
    return ScenarioReader().read(file);
}

}  // namespace linmimd
