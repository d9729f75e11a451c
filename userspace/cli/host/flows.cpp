// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/flows.h"

#include <fmt/core.h>

#include <algorithm>

#include "cli/host/commands.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "host/module.h"
#include "model/input_error.h"
#include "model/json.h"
#include "report/table.h"
#include "report/watch.h"

namespace linmimd::cli {
namespace {

struct Arguments {
    host::FlowFilter filter;
    bool filtered = false;
    bool watch = false;
    bool json = false;
};

// The fastest first.
std::vector<host::Connection> find_flows(const host::FlowFilter& filter) {
    std::vector<host::Connection> flows;
    host::for_each_connection([&](const host::Connection& flow) {
        if (flow.is_linmimd && filter.matches(flow)) {
            flows.push_back(flow);
        }
    });
    std::ranges::stable_sort(flows, std::greater(),
                             [](const auto& flow) { return flow.rate.bits_per_second; });
    return flows;
}

std::string to_text(const std::vector<host::Connection>& flows) {
    report::Table table({"local", "remote", "state", "Mbit/s", "rtt ms", "val", "price"}, 3);
    for (const host::Connection& flow : flows) {
        table.add_row({flow.local.text(), flow.remote.text(), std::string(flow.state),
                       report::fixed(flow.rate.mbps(), 2),
                       report::fixed(milliseconds(flow.round_trip), 1),
                       fmt::format("{:g}", flow.val), fmt::format("{:.2g}", flow.path_price)});
    }
    return table.text();
}

std::string to_json(const std::vector<host::Connection>& flows) {
    Json list = Json::array();
    for (const host::Connection& flow : flows) {
        list.push_back({{"local", flow.local.text()},
                        {"remote", flow.remote.text()},
                        {"state", flow.state},
                        {"val", flow.val},
                        {"rate_mbps", flow.rate.mbps()},
                        {"rtt_ms", milliseconds(flow.round_trip)},
                        {"price", flow.price},
                        {"path_price", flow.path_price},
                        {"bid", flow.bid},
                        {"window", flow.window}});
    }
    Json document;
    document["flows"] = std::move(list);
    return json_document(std::move(document));
}

int flows(const Arguments& arguments) {
    if (arguments.watch && arguments.json) {
        throw InputError("--json prints one document, so it cannot go with --watch");
    }
    host::require_module();
    if (arguments.watch) {
        report::watch([&] { return to_text(find_flows(arguments.filter)); });
    }
    fmt::print("{}", (arguments.json ? to_json : to_text)(find_flows(arguments.filter)));
    return 0;
}

}  // namespace

Command flows_command() {
    const auto a = std::make_shared<Arguments>();
    std::vector<Option> options = filter_options(a->filter, a->filtered);
    options.insert(options.end(),
                   {flag("--watch", "Refresh every second", a->watch), json_flag(a->json)});
    return {"flows", "List the connections that use linmimd", options, [a] { return flows(*a); }};
}

}  // namespace linmimd::cli
