// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/scenario_file.h"

#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "model/toml_value.h"
#include "model/trace.h"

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

void read_impairments(const TomlValue& table, Link& link) {
    if (const auto loss = table.find("loss")) {
        link.loss = loss->fraction();
    }
    if (const auto police = table.find("police")) {
        link.police = police->rate();
    }
    if (const auto reorder = table.find("reorder")) {
        link.reorder = reorder->fraction();
    }
}

void read_traffic(const TomlValue& table, Flow& flow) {
    if (const auto val = table.find("val")) {
        flow.val = val->val();
    }
    if (const auto cc = table.find("cc")) {
        flow.cc = cc->parsed(parse_cc_name);
    }
    if (const auto cc = table.find("receiver_cc")) {
        flow.receiver_cc = cc->parsed(parse_cc_name);
    }
    if (const auto size = table.find("size")) {
        flow.size = size->parsed(parse_size);
    }
    if (const auto udp = table.find("udp")) {
        flow.udp = udp->rate();
        flow.val = 0;
        for (const char* key : {"val", "cc", "receiver_cc", "size"}) {
            if (table.find(key)) {
                table.at(key).fail("is for TCP flows, and this one is udp");
            }
        }
    }
}

class ScenarioReader {
public:
    explicit ScenarioReader(std::function<TextFile(const std::string&)> read_beside)
        : read_beside_(std::move(read_beside)) {}

    Scenario read(const TextFile& file) {
        const TomlValue root = TomlValue::parse(file);
        root.allow_keys(
            {"name", "duration", "warmup", "interval", "ipv6", "offloads", "link", "flow"});
        const auto name = root.find("name");
        scenario_.name = name ? read_name(*name) : std::filesystem::path(file.name).stem().string();
        read_times(root);
        if (const auto ipv6 = root.find("ipv6")) {
            scenario_.ipv6 = ipv6->boolean();
        }
        if (const auto offloads = root.find("offloads")) {
            scenario_.offloads = offloads->boolean();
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
        if (const auto interval = root.find("interval")) {
            scenario_.spacing = interval->time();
            if (scenario_.spacing > scenario_.duration ||
                scenario_.spacing < scenario_.duration / 10000) {
                interval->fail("must give from 1 to 10000 points");
            }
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
        table.allow_keys({"from", "to", "rate", "delay", "buffer", "loss", "queue", "steps",
                          "trace", "police", "reorder"});
        Link link{.from = add_node(table.at("from")),
                  .to = add_node(table.at("to")),
                  .rate = table.at("rate").rate(),
                  .delay = table.at("delay").time(),
                  .buffer = static_cast<int>(table.at("buffer").integer(1, 100'000'000)),
                  .steps = read_steps(table)};
        if (link.delay > Seconds(10)) {
            table.at("delay").fail("must be at most 10s");
        }
        read_impairments(table, link);
        if (const auto trace = table.find("trace")) {
            if (!link.steps.empty()) {
                trace->fail("give steps or a trace, not both");
            }
            link.traced = true;
            link.steps = trace->parsed([&](const std::string& name) {
                return parse_trace(read_beside_(name), scenario_.duration);
            });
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
        read_traffic(table, flow);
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
        return flow;
    }

    void add_flows(const TomlValue& table) {
        table.allow_keys({"name", "path", "val", "count", "start", "stop", "every", "cc",
                          "receiver_cc", "size", "udp"});
        const Flow pattern = read_flow(table);
        const auto count = table.find("count");
        const std::int64_t copies = count ? count->integer(1, kMostFlows) : 1;
        const auto every = table.find("every");
        const Seconds stagger = every ? every->time() : Seconds(0);
        if (every && pattern.start + (copies - 1) * stagger >= pattern.stop) {
            every->fail("the last flow would start too late to run");
        }
        total_hops_ += copies * pattern.path.size();
        if (std::ssize(scenario_.flows) + copies > kMostFlows || total_hops_ > kMostHops) {
            table.fail(fmt::format("a scenario has at most {} flows, with {} hops in all",
                                   kMostFlows, kMostHops));
        }
        for (std::int64_t copy = 1; copy <= copies; ++copy) {
            Flow& flow = scenario_.flows.emplace_back(pattern);
            flow.start += (copy - 1) * stagger;
            if (count) {
                flow.name += fmt::format(".{}", copy);
            }
            if (!flow_names_.insert(flow.name).second) {
                table.at("name").fail(fmt::format("two flows are named {}", quote(flow.name)));
            }
        }
    }

    std::function<TextFile(const std::string&)> read_beside_;
    Scenario scenario_;
    std::unordered_map<std::string, std::size_t> nodes_;
    std::map<std::pair<std::size_t, std::size_t>, Hop> hops_;
    std::unordered_set<std::string> flow_names_;
    std::size_t total_hops_ = 0;
};

}  // namespace

Scenario parse_scenario(const TextFile& file,
                        const std::function<TextFile(const std::string&)>& read_beside) {
    return ScenarioReader(read_beside).read(file);
}

}  // namespace linmimd
