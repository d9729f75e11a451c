// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>
#include <unistd.h>

#include "cli/host/commands.h"
#include "cli/host/job_output.h"
#include "cli/host/team_output.h"
#include "host/agent/presence.h"
#include "host/obstacles.h"
#include "host/sender/parameters.h"
#include "host/sender/sender.h"
#include "marker/classifier.h"
#include "marker/describe.h"
#include "marker/qdisc.h"
#include "report/prometheus.h"

namespace linmimd::cli {
namespace {

// Flows are summed by state, and markers beyond this are only counted, so the series are bounded.
constexpr std::size_t kMostMarkers = 256;

void add_host(report::Exposition& out) {
    const auto parameters = host::sender_parameters();
    out.metric("linmimd_module_loaded", "Whether the sender is loaded, as the module or as BPF.");
    out.sample(parameters.empty() ? 0 : 1);
    out.metric("linmimd_sender", "Which sender is loaded.");
    for (const host::Sender kind : {host::Sender::kModule, host::Sender::kBpf}) {
        out.sample(host::running_sender() == kind ? 1 : 0,
                   {{"kind", std::string(host::sender_name(kind))}});
    }
    out.metric("linmimd_parameter",
               "A parameter of the sender, in the unit of its name, unless it is auto.");
    for (const auto& [name, value] : parameters) {
        if (value != "auto") {
            out.sample(value == "Y" ? 1 : value == "N" ? 0 : std::stod(value), {{"name", name}});
        }
    }

    struct Sums {
        double flows, rate, value, price, bid, path_price;
    };
    std::map<std::string_view, Sums> states;
    const std::vector<host::Connection> flows = host::linmimd_connections();
    for (const host::Connection& flow : flows) {
        Sums& sums = states[flow.state];
        const double rate = flow.rate.bytes_per_second();
        sums = {sums.flows + 1,          sums.rate + rate,    sums.value + flow.val * rate,
                sums.price + flow.price, sums.bid + flow.bid, sums.path_price + flow.path_price};
    }
    const auto by_state = [&](const char* name, const char* help, const auto& read) {
        out.metric(name, help);
        for (const std::string_view state : host::flow_states()) {
            out.sample(std::invoke(read, states[state]), {{"state", std::string(state)}});
        }
    };
    by_state("linmimd_flows", "Connections that use linmimd.", &Sums::flows);
    by_state("linmimd_rate_bytes_per_second", "The sum of their delivery rates.", &Sums::rate);
    by_state("linmimd_value_bytes_per_second", "The sum of val times delivery rate.", &Sums::value);
    by_state("linmimd_mean_path_price", "The mean price of their paths, in units of value.",
             [](const Sums& sums) { return sums.path_price / std::max(sums.flows, 1.0); });
    by_state("linmimd_mean_price_ratio",
             "That price as a loss fraction, which is epsilon times it.",
             [](const Sums& sums) { return sums.price / std::max(sums.flows, 1.0); });
    by_state("linmimd_mean_bid_ratio", "Their mean bid, which is epsilon times val.",
             [](const Sums& sums) { return sums.bid / std::max(sums.flows, 1.0); });

    std::map<std::string_view, double> hindered;
    for (const auto& [obstacle, count] : host::count_obstacles(host::find_obstacles(flows))) {
        hindered[obstacle->name] += static_cast<double>(count);
    }
    out.metric("linmimd_obstacle_flows", "Connections whose value an obstacle keeps from working.");
    for (const auto& [name, count] : hindered) {
        out.sample(count, {{"obstacle", std::string(name)}});
    }
}

void add_agent(report::Exposition& out) {
    const host::Status status = host::Status::load();
    out.metric("linmimd_agent_wanted", "Whether there is anything for an agent to keep.");
    out.sample(std::filesystem::exists(host::kRecordFile) ? 1 : 0);
    out.metric("linmimd_agent_up", "Whether one is running.");
    out.sample(host::is_agent_up(status) ? 1 : 0);
    out.metric("linmimd_agent_last_pass_timestamp_seconds",
               "When the host was last compared with what is wanted; 0 if nothing is.");
    out.sample(status.time);
    out.metric("linmimd_agent_faults",
               "What could not be made so. `linmimd doctor` has the causes.");
    out.sample(static_cast<double>(status.faults.size()));
    add_ended_jobs(out, status.ended);
    add_teams(out, host::TeamStatus::load());
}

void add_markers(report::Exposition& out) {
    const bool privileged = geteuid() == 0;
    struct Found : marker::Marker {
        std::string netns;
    };
    std::vector<Found> markers;
    host::in_visible_namespaces([&](const std::string& netns) {
        for (const marker::Marker& found :
             (privileged ? marker::find_markers : marker::find_qdiscs)(sys::Device::all())) {
            markers.push_back({found, netns});
        }
    });
    out.metric("linmimd_raem_classifiers_visible",
               "Whether eBPF markers are included, which needs root.");
    out.sample(privileged ? 1 : 0);
    out.metric("linmimd_raem_markers", "RAEM markers, those with no series of their own included.");
    out.sample(static_cast<double>(markers.size()));
    std::erase_if(markers, [](const marker::Marker& found) { return found.is_unreadable(); });
    markers.resize(std::min(markers.size(), kMostMarkers));

    const auto by_marker = [&](const char* name, const char* help, const auto& read) {
        out.metric(std::string("linmimd_raem_") + name, help);
        for (const Found& found : markers) {
            report::Exposition::Labels labels{{"device", found.device},
                                              {"kind", kind_name(found.kind)},
                                              {"handle", fmt::format("{:x}", found.handle >> 16U)}};
            if (!found.netns.empty()) {
                labels.emplace_back("netns", found.netns);
            }
            out.sample(read(found), labels);
        }
    };
    const auto statistic = [](__u64 tc_raem_xstats::*field, double scale = 1) {
        return [=](const marker::Marker& found) {
            return static_cast<double>(found.statistics.*field) / scale;
        };
    };
    by_marker("capacity_bytes_per_second", "The configured rate.",
              [](const marker::Marker& found) { return static_cast<double>(found.config.rate); });
    by_marker("load_bytes_per_second", "The measured rate.", statistic(&tc_raem_xstats::load));
    by_marker("price", "What the link charges, in units of value.",
              statistic(&tc_raem_xstats::price_ppm, 1e6));
    by_marker("flows", "The estimated flow count.", statistic(&tc_raem_xstats::flows_milli, 1000));
    by_marker("frequency_hertz", "Marks due each second.",
              statistic(&tc_raem_xstats::frequency_milli, 1000));
    by_marker("marks_total", "Packets marked.", statistic(&tc_raem_xstats::marks));
    by_marker("drops_total", "Chosen packets dropped for lack of ECN.",
              statistic(&tc_raem_xstats::drops));
    by_marker("spared_total", "Chosen packets let through without ECN.",
              statistic(&tc_raem_xstats::spared));
    by_marker("unparsed_total", "Packets that were not IP, or were cut short.",
              statistic(&tc_raem_xstats::unparsed));
}

}  // namespace

std::string metrics_text() {
    report::Exposition out;
    add_host(out);
    add_agent(out);
    add_jobs(out, host::JobTable().list());
    add_markers(out);
    return out.text();
}

Command metrics_command() {
    return {"metrics", "Print flows, jobs and markers in Prometheus's text format", {}, [] {
                fmt::print("{}", metrics_text());
                return 0;
            }};
}

}  // namespace linmimd::cli
