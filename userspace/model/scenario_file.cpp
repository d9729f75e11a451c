// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/scenario_file.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <unordered_set>
#include <utility>

#include "model/network_reader.h"

namespace linmimd {
namespace {

constexpr std::int64_t kMostFlows = 1'000'000;
constexpr std::size_t kMostHops = 20'000'000;  // over all paths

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
    if (const auto rate = table.find("start_rate")) {
        flow.start_rate = rate->rate();
    }
    if (const auto weight = table.find("loss_weight")) {
        flow.loss_weight = weight->number();
        if (!(flow.loss_weight >= 0.01 && flow.loss_weight <= 100)) {
            weight->fail("must be from 0.01 to 100");
        }
    }
    if (const auto udp = table.find("udp")) {
        flow.udp = udp->rate();
        flow.val = 0;
        for (const char* key :
             {"val", "cc", "receiver_cc", "size", "min", "max", "weight", "job", "share",
              "start_rate", "loss_weight", "sizes", "load", "pause", "connections"}) {
            if (table.find(key)) {
                table.at(key).fail("is for TCP flows, and this one is udp");
            }
        }
    }
}

void read_shares(const TomlValue& table, Flow& flow) {
    const auto share = table.find("share");
    if (!share) {
        return;
    }
    for (const TomlValue& part :
         share->is_list() ? share->elements() : std::vector(flow.path.size(), *share)) {
        flow.shares.push_back(part.number());
        if (!(flow.shares.back() >= 1e-6 && flow.shares.back() <= 1)) {
            part.fail("must be from 0.000001 to 1");
        }
    }
    if (flow.shares.size() != flow.path.size()) {
        share->fail(fmt::format("needs one number, or one for each of the path's {} links",
                                flow.path.size()));
    }
}

class ScenarioReader {
public:
    explicit ScenarioReader(std::function<TextFile(const std::string&)> read_beside)
        : read_beside_(read_beside), network_(scenario_, std::move(read_beside)) {}

    Scenario read(const TextFile& file) {
        const TomlValue root = TomlValue::parse(file);
        root.allow_keys({"name", "duration", "warmup", "interval", "ipv6", "offloads",
                         "delayed_acks", "link", "node", "job", "flow", "multicast"});
        const auto name = root.find("name");
        scenario_.name = name ? read_name(*name) : std::filesystem::path(file.name).stem().string();
        read_times(root);
        if (const auto ipv6 = root.find("ipv6")) {
            scenario_.ipv6 = ipv6->boolean();
        }
        if (const auto offloads = root.find("offloads")) {
            scenario_.offloads = offloads->boolean();
        }
        if (const auto delayed = root.find("delayed_acks")) {
            scenario_.delayed_acks = delayed->boolean();
        }
        for (const TomlValue& link : root.list("link")) {
            network_.add_link(link);
        }
        for (const TomlValue& node : root.list("node")) {
            network_.describe_node(node);
        }
        const std::vector<TomlValue> jobs = root.list("job");
        for (const TomlValue& job : jobs) {
            add_job(job);
        }
        for (const TomlValue& flow : root.list("flow")) {
            add_flows(flow);
        }
        for (std::size_t job = 0; job < jobs.size(); ++job) {
            if (!joined_jobs_.contains(job)) {
                jobs[job].at("name").fail("no flow is in this job");
            }
        }
        for (const TomlValue& multicast : root.list("multicast")) {
            add_multicast(multicast);
        }
        if (scenario_.flows.empty() && scenario_.multicasts.empty()) {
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

    [[nodiscard]] Sizes read_sizes(const TomlValue& table, double size) const {
        const auto sizes = table.find("sizes");
        if (sizes.has_value() == (size > 0)) {
            table.fail("with load or pause, give either size or sizes");
        }
        return !sizes ? Sizes::all_of(std::ceil(size))
                      : sizes->parsed([&](const std::string& name) {
                            const auto known = Sizes::named(name);
                            return known ? *known : Sizes::parse(read_beside_(name));
                        });
    }

    // To the optimum, a plan and a simulation, a workload is a flow that wants its mean rate.
    void read_workload(const TomlValue& table, Flow& flow) const {
        const auto load = table.find("load");
        const auto pause = table.find("pause");
        if (table.find("connections") && !pause) {
            table.at("connections").fail("needs a pause");
        }
        if (!load && !pause) {
            return table.find("sizes") ? table.at("sizes").fail("needs a load or a pause") : void();
        }
        if (load && pause) {
            pause->fail("give a load or a pause, not both");
        }
        if (const auto most = table.find("max")) {
            most->fail("cannot go with a load or a pause, which set the rate");
        }
        Workload& work =
            flow.workload.emplace(Workload{read_sizes(table, std::exchange(flow.size, 0))});
        if (load) {
            work.load = load->number();
            if (!(work.load > 0 && work.load <= 1)) {
                load->fail("must be over 0 and at most 1");
            }
        } else {
            work.pause = pause->time();
            work.connections =
                table.find("connections") ? table.at("connections").integer(1, 2000) : 1;
        }
        flow.maximum = Rate::from_bytes(scenario_.transfers_per_second(flow) * work.sizes.mean() *
                                        kFrameBytes / kPayloadBytes);
    }

    [[nodiscard]] Flow read_flow(const TomlValue& table) const {
        Flow flow{.name = read_name(table.at("name")),
                  .path = network_.read_path(table.at("path")),
                  .stop = scenario_.duration};
        read_traffic(table, flow);
        flow.maximum = table.find("max") ? table.at("max").rate() : Rate{};
        read_shares(table, flow);
        read_workload(table, flow);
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

    void add_job(const TomlValue& table) {
        table.allow_keys({"name", "min", "max", "weight"});
        const Terms terms = table.rate_terms();
        const std::string name = read_name(table.at("name"));
        if (terms.is_plain()) {
            table.fail("a job needs a min, a max or a weight");
        }
        if (!job_names_.try_emplace(name, scenario_.jobs.size()).second) {
            table.at("name").fail("two jobs are named " + quote(name));
        }
        scenario_.jobs.push_back({name, terms.min, terms.max, terms.weight});
    }

    std::size_t join_job(const TomlValue& table) {
        for (const char* key : {"min", "weight"}) {
            if (table.find(key)) {
                table.at(key).fail("cannot go with a job; give it to the [[job]]");
            }
        }
        const TomlValue name = table.at("job");
        const auto job = job_names_.find(read_name(name));
        if (job == job_names_.end()) {
            name.fail("there is no [[job]] named " + quote(name.string()));
        }
        joined_jobs_.insert(job->second);
        return job->second;
    }

    void add_flows(const TomlValue& table) {
        table.allow_keys({"name",  "path",        "val",         "count",       "start", "stop",
                          "every", "cc",          "receiver_cc", "size",        "udp",   "min",
                          "max",   "share",       "start_rate",  "loss_weight", "sizes", "load",
                          "pause", "connections", "weight",      "job",         "spread"});
        Flow pattern = read_flow(table);
        const Terms own = table.rate_terms();
        if (table.find("job")) {
            pattern.job = join_job(table);
        }
        if (!table.find("val") &&
            (pattern.job ? scenario_.jobs[*pattern.job].weight : own.weight) > Rate{}) {
            pattern.val = 0;
        }
        const auto count = table.find("count");
        const std::int64_t copies = count ? count->integer(1, kMostFlows) : 1;
        const auto every = table.find("every");
        const Seconds stagger = every ? every->time() : Seconds(0);
        if (every && pattern.start + (copies - 1) * stagger >= pattern.stop) {
            every->fail("the last flow would start too late to run");
        }
        if (const auto spread = table.find("spread")) {
            pattern.spread = spread->time();
            if (pattern.start + (copies - 1) * stagger + *pattern.spread > pattern.stop) {
                spread->fail("a flow could start too late to run");
            }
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
            if (own.min > Rate{} || own.weight > Rate{}) {
                flow.job = scenario_.jobs.size();
                scenario_.jobs.push_back({flow.name, own.min, {}, own.weight, true});
            }
        }
    }

    void add_multicast(const TomlValue& table) {
        table.allow_keys({"name", "paths", "val", "layered"});
        Multicast multicast{read_name(table.at("name"))};
        if (!flow_names_.insert(multicast.name).second) {
            table.at("name").fail(fmt::format("two flows are named {}", quote(multicast.name)));
        }
        multicast.val = table.find("val") ? table.at("val").val() : 1;
        multicast.layered = table.find("layered") && table.at("layered").boolean();
        std::map<std::size_t, Hop> entered_by;
        std::unordered_set<Hop> last_hops;
        for (const TomlValue& value : table.at("paths").elements()) {
            const std::vector<Hop>& path = multicast.paths.emplace_back(network_.read_path(value));
            if (scenario_.tail(path[0]) != scenario_.tail(multicast.paths[0][0])) {
                value.fail("all must start at the same node");
            }
            for (const Hop hop : path) {
                if (entered_by.try_emplace(scenario_.head(hop), hop).first->second != hop) {
                    value.fail("must form a tree, but reach " +
                               quote(scenario_.nodes[scenario_.head(hop)]) + " in two ways");
                }
            }
            if (!last_hops.insert(path.back()).second) {
                value.fail("two end at the same receiver");
            }
        }
        if (multicast.paths.empty()) {
            table.at("paths").fail("needs a path to each receiver");
        }
        scenario_.multicasts.push_back(std::move(multicast));
    }

    Scenario scenario_;
    std::function<TextFile(const std::string&)> read_beside_;
    NetworkReader network_;
    std::unordered_set<std::string> flow_names_;
    std::map<std::string, std::size_t> job_names_;
    std::set<std::size_t> joined_jobs_;
    std::size_t total_hops_ = 0;
};

}  // namespace

Scenario parse_scenario(const TextFile& file,
                        const std::function<TextFile(const std::string&)>& read_beside) {
    return ScenarioReader(read_beside).read(file);
}

}  // namespace linmimd
