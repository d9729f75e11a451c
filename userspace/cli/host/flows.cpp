// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/flows.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "cli/host/commands.h"
#include "cli/host/job_output.h"
#include "cli/host/options.h"
#include "cli/host/team_output.h"
#include "cli/input.h"
#include "host/agent/pass.h"
#include "host/datagrams.h"
#include "host/obstacles.h"
#include "host/sender/sender.h"
#include "model/input_error.h"
#include "model/json.h"
#include "model/text.h"
#include "report/table.h"
#include "report/watch.h"

namespace linmimd::cli {
namespace {

struct FlowsArguments {
    host::FlowFilter filter;
    bool filtered = false;
    bool watch = false;
    bool json = false;
};

struct Listing {
    std::vector<host::Connection> flows;  // the fastest first
    std::vector<const host::Obstacle*> obstacles;
    std::vector<host::Job> jobs;
    host::TeamStatus teams = host::TeamStatus::load();
    std::vector<std::string> warnings{};  // of terms that do not hold
};

std::vector<std::string> find_warnings(const std::vector<host::Job>& jobs) {
    std::vector<std::string> warnings;
    if (auto fault = host::Status::load().faults.extract(host::kCapsSubject)) {
        warnings.push_back(std::move(fault.mapped()));
    }
    const std::set<std::uint32_t> with_udp = host::runs_with_udp();
    for (const host::Job& job : jobs) {
        if (with_udp.contains(job.id) && job.terms != Terms{.val = 1, .max = job.terms.max}) {
            warnings.push_back(fmt::format("job {} uses UDP, for which only a cap holds",
                                           printable(label_of(job))));
        }
    }
    return warnings;
}

Listing find_flows(const FlowsArguments& arguments) {
    std::vector<host::Connection> all = host::linmimd_connections();
    std::ranges::stable_sort(all, std::greater(),
                             [](const auto& flow) { return flow.rate.bits_per_second; });
    // Flows that are not shown still bear witness.
    const std::vector<const host::Obstacle*> obstacles = host::find_obstacles(all);
    Listing listing{.flows = {}, .obstacles = {}, .jobs = host::JobTable().list()};
    listing.warnings = find_warnings(listing.jobs);
    std::ranges::copy(listing.teams.troubles(), std::back_inserter(listing.warnings));
    std::set<std::uint32_t> shown;
    std::set<std::uint32_t> valueless;
    for (const host::Job& job : listing.jobs) {
        if (job.terms.val_in_force() == 0) {
            valueless.insert(job.id);
        }
    }
    for (std::size_t i = 0; i < all.size(); ++i) {
        if (arguments.filter.matches(all[i])) {
            // The kernel's least value stands for none.
            all[i].val = valueless.contains(all[i].job) && all[i].val <= 1e-6 ? 0 : all[i].val;
            shown.insert(all[i].job);
            listing.flows.push_back(all[i]);
            listing.obstacles.push_back(obstacles[i]);
        }
    }
    std::erase_if(listing.jobs, [&](const host::Job& job) {
        const bool is_retired = job.kind() == host::JobKind::kRule && !job.kept;
        return is_retired ||
               (!shown.contains(job.id) && (arguments.filtered || job.terms.is_plain()));
    });
    return listing;
}

std::string to_text(const Listing& listing) {
    const bool has_others = std::ranges::any_of(
        listing.flows, [](const host::Connection& flow) { return !flow.netns.empty(); });
    const auto row = [&](std::vector<std::string> cells) {
        cells.resize(cells.size() - (has_others ? 0 : 1));
        return cells;
    };
    report::Table table(row({"local", "remote", "state", "Mbit/s", "rtt ms", "val", "price", "job",
                             "obstacle", "netns"}),
                        3);
    for (std::size_t i = 0; i < listing.flows.size(); ++i) {
        const host::Connection& flow = listing.flows[i];
        table.add_row(row(
            {flow.local.text(), flow.remote.text(), std::string(flow.state),
             report::fixed(flow.rate.mbps(), 2), report::fixed(milliseconds(flow.round_trip), 1),
             fmt::format("{:g}", flow.val), fmt::format("{:.2g}", flow.path_price),
             flow.job != 0 ? std::to_string(flow.job) : "-",
             std::string(listing.obstacles[i] != nullptr ? listing.obstacles[i]->name : "-"),
             flow.netns.empty() ? "-" : flow.netns}));
    }
    std::string text = table.text() + jobs_to_text(listing.jobs) + teams_to_text(listing.teams);
    for (const auto& [obstacle, flows] : host::count_obstacles(listing.obstacles)) {
        text +=
            fmt::format("\n{}: {}\n  cure: {}\n", obstacle->name, obstacle->reason, obstacle->cure);
    }
    for (const std::string& warning : listing.warnings) {
        text += "\n" + warning + "\n";
    }
    return text;
}

std::string to_json(const Listing& listing) {
    Json list = Json::array();
    for (std::size_t i = 0; i < listing.flows.size(); ++i) {
        const host::Connection& flow = listing.flows[i];
        list.push_back(
            {{"netns", flow.netns.empty() ? Json() : Json(flow.netns)},
             {"local", flow.local.text()},
             {"remote", flow.remote.text()},
             {"state", flow.state},
             {"val", flow.val},
             {"rate_mbps", flow.rate.mbps()},
             {"rtt_ms", milliseconds(flow.round_trip)},
             {"price", flow.price},
             {"path_price", flow.path_price},
             {"bid", flow.bid},
             {"window", flow.window},
             {"job", flow.job != 0 ? Json(flow.job) : Json()},
             {"peer_terms", flow.has_peer_terms},
             {"obstacle",
              listing.obstacles[i] != nullptr ? Json(listing.obstacles[i]->name) : Json()}});
    }
    Json document;
    document["flows"] = std::move(list);
    document["jobs"] = Json::array();
    std::ranges::transform(listing.jobs, std::back_inserter(document["jobs"]), job_to_json);
    document["teams"] = teams_to_json(listing.teams);
    document["warnings"] = listing.warnings;
    document["obstacles"] = Json::array();
    for (const auto& [obstacle, flows] : host::count_obstacles(listing.obstacles)) {
        document["obstacles"].push_back({{"name", obstacle->name},
                                         {"reason", obstacle->reason},
                                         {"cure", obstacle->cure},
                                         {"flows", flows}});
    }
    return json_document(std::move(document));
}

int flows(const FlowsArguments& arguments) {
    if (arguments.watch && arguments.json) {
        throw InputError("--json prints one document, so it cannot go with --watch");
    }
    host::require_sender();
    if (host::running_sender() == host::Sender::kBpf && geteuid() != 0) {
        throw std::runtime_error("the BPF sender shows its flows only to root; run it as root");
    }
    if (arguments.watch) {
        report::watch([&] { return to_text(find_flows(arguments)); });
    }
    fmt::print("{}", (arguments.json ? to_json : to_text)(find_flows(arguments)));
    return 0;
}

}  // namespace

Command flows_command() {
    const auto a = std::make_shared<FlowsArguments>();
    std::vector<Option> options = filter_options(a->filter, a->filtered);
    options.insert(options.end(),
                   {flag("--watch", "Refresh every second", a->watch), json_flag(a->json)});
    return {"flows", "List the connections that use linmimd, and their jobs", options,
            [a] { return flows(*a); }};
}

}  // namespace linmimd::cli
