// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/network_reader.h"

#include <fmt/core.h>

#include <unordered_set>
#include <utility>

#include "model/scenario_file.h"
#include "model/trace.h"

namespace linmimd {
namespace {

Seconds read_time_up_to(const TomlValue& value, Seconds most) {
    const Seconds time = value.time();
    if (time > most) {
        value.fail("must be at most " + format_time(most));
    }
    return time;
}

Seconds read_delay(const TomlValue& value) {
    return read_time_up_to(value, Seconds(10));
}

void read_steps(const TomlValue& table, Link& link) {
    Seconds last(-1);
    for (const TomlValue& entry : table.list("steps")) {
        entry.allow_keys({"at", "rate", "delay"});
        const Seconds at = entry.at("at").time();
        if (at <= std::exchange(last, at)) {
            entry.fail("each step must come later than the one before it");
        }
        const auto rate = entry.find("rate");
        const auto delay = entry.find("delay");
        if (!rate && !delay) {
            entry.fail("a step needs a rate, a delay or both");
        }
        if (rate) {
            link.steps.push_back({at, rate->rate()});
        }
        if (delay) {
            link.route_changes.push_back({at, read_delay(*delay)});
        }
    }
}

Seconds parse_offset(const std::string& text) {
    const std::string_view time = trim(text);
    const bool is_behind = time.starts_with('-');
    return (is_behind ? -1 : 1) *
           parse_time(time.substr(is_behind || time.starts_with('+') ? 1 : 0));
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
    if (const auto jitter = table.find("jitter")) {
        link.jitter = read_time_up_to(*jitter, Seconds(1));
    }
    if (const auto own = table.find("own")) {
        link.own = own->boolean();
        if (link.own && link.loss > 0) {
            own->fail("cannot go with loss; put the loss on the next link");
        }
    }
}

void read_thresholds(const TomlValue& table, Link& link) {
    if (const auto step = table.find("step")) {
        if (table.find("ramp")) {
            step->fail("give a step or a ramp, not both");
        }
        link.queue = "step";
        link.ramp.from = link.ramp.to = step->parsed(parse_size);
    } else if (const auto ramp = table.find("ramp")) {
        ramp->allow_keys({"from", "to", "chance"});
        link.queue = "ramp";
        link.ramp = {ramp->at("from").parsed(parse_size), ramp->at("to").parsed(parse_size),
                     ramp->find("chance") ? ramp->at("chance").number() : 1};
        if (link.ramp.to < link.ramp.from) {
            ramp->at("to").fail("must be at least from");
        }
        if (!(link.ramp.chance >= 0.001 && link.ramp.chance <= 1)) {
            ramp->at("chance").fail("must be from 0.001 to 1");
        }
    }
    if (link.ramp.to > 0 && (link.ramp.from < 2 * kFrameBytes || link.ramp.to > 1e9)) {
        table.at(link.queue).fail("a threshold must be from two frames, 3028B, to 1GB");
    }
}

}  // namespace

std::string read_name(const TomlValue& value) {
    std::string name = value.string();
    if (name.empty() || name.size() > kLongestName) {
        value.fail(fmt::format("a name has 1 to {} bytes", kLongestName));
    }
    return name;
}

std::size_t NetworkReader::add_node(const TomlValue& value) {
    const auto [entry, added] = nodes_.try_emplace(read_name(value), scenario_.nodes.size());
    if (added) {
        scenario_.nodes.push_back(entry->first);
    }
    return entry->second;
}

void NetworkReader::add_link(const TomlValue& table) {
    table.allow_keys({"from", "to", "rate", "delay", "buffer", "loss", "queue", "steps", "trace",
                      "police", "reorder", "own", "ramp", "step", "jitter", "managed"});
    Link link{.from = add_node(table.at("from")),
              .to = add_node(table.at("to")),
              .rate = table.at("rate").rate(),
              .delay = read_delay(table.at("delay")),
              .buffer = static_cast<int>(table.at("buffer").integer(1, 100'000'000))};
    link.managed = !table.find("managed") || table.at("managed").boolean();
    read_steps(table, link);
    read_impairments(table, link);
    read_thresholds(table, link);
    if (const auto trace = table.find("trace")) {
        if (!link.steps.empty()) {
            trace->fail(
                "give steps or a trace, not both; beside a trace, a step may have only a delay");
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
                               quote(scenario_.nodes[link.from]), quote(scenario_.nodes[link.to])));
    }
    hops_[{link.to, link.from}] = reverse(forward);
    scenario_.links.push_back(std::move(link));
}

std::size_t NetworkReader::find_node(const TomlValue& name) const {
    const auto node = nodes_.find(name.string());
    if (node == nodes_.end()) {
        name.fail(fmt::format("unknown node {}; no link has it", quote(name.string())));
    }
    return node->second;
}

void NetworkReader::describe_node(const TomlValue& table) {
    table.allow_keys({"name", "clock"});
    const std::size_t node = find_node(table.at("name"));
    if (!described_.insert(node).second) {
        table.at("name").fail("two nodes are named " + quote(scenario_.nodes[node]));
    }
    if (const Seconds ahead = table.at("clock").parsed(parse_offset); ahead != Seconds(0)) {
        scenario_.clocks.push_back({node, ahead});
    }
}

std::vector<Hop> NetworkReader::read_path(const TomlValue& value) const {
    std::vector<Hop> path;
    std::unordered_set<std::size_t> seen;
    std::size_t previous = 0;
    for (const TomlValue& element : value.elements()) {
        const std::size_t node = find_node(element);
        if (!seen.insert(node).second) {
            element.fail(fmt::format("visits {} twice", quote(scenario_.nodes[node])));
        }
        if (seen.size() > 1) {
            const auto hop = hops_.find({previous, node});
            if (hop == hops_.end()) {
                element.fail(fmt::format("no link joins {} and {}",
                                         quote(scenario_.nodes[previous]),
                                         quote(scenario_.nodes[node])));
            }
            path.push_back(hop->second);
        }
        previous = node;
    }
    if (path.empty()) {
        value.fail("needs at least two nodes");
    }
    return path;
}

}  // namespace linmimd
