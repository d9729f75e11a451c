// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/path_checks.h"

#include <fmt/core.h>
#include <linmimd/host_queues.h>
#include <unistd.h>

#include <algorithm>
#include <functional>

#include "host/obstacles.h"
#include "host/sender/devices.h"
#include "host/sender/objects.h"
#include "host/sender/parameters.h"
#include "host/sender/sender.h"
#include "marker/classifier.h"
#include "marker/link.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::host {
namespace {

using enum Finding::Level;

bool forwards() {
    return std::ranges::any_of(
        std::array{"/proc/sys/net/ipv4/ip_forward", "/proc/sys/net/ipv6/conf/all/forwarding"},
        [](const char* path) { return access(path, R_OK) == 0 && sys::read_setting(path) == "1"; });
}

// See kernel/tcp/link.c. A flow that leaves by a bond or a bridge cannot tell which member it
// takes.
bool host_prices(const sys::Device& device, const marker::Link& link) {
    const auto is_known = [](const std::string& kind) {
        return kind == "mq" || kind == "tbf" || LINMIMD_IS_SHARED_QUEUE(std::equal_to(), kind);
    };
    auto parameters = sender_parameters();
    return (running_sender() != Sender::kBpf || may_read_kernel()) &&
           parameters["host_price"] != "N" && parameters["bare"] != "Y" && device.kind != "ifb" &&
           (device.master == 0 ||
            sys::Device::named(sys::device_name(device.master)).kind == "vrf") &&
           std::ranges::all_of(link.kinds, is_known);
}

std::optional<Finding> check_interface(const sys::Device& device, const Coverage& coverage) {
    const std::string name = printable(device.name);
    if (running_sender() == Sender::kBpf && coverage.includes(device) && !is_covered(device)) {
        return Finding{name, kWarning,
                       "it lacks the BPF sender's hook, so flows that leave by it get few marks; "
                       "before Linux 6.6, an ingress qdisc keeps the hook off",
                       "use clsact in place of ingress, or else: linmimd sender reload"};
    }
    const marker::Link link = marker::Link::of(device);
    if (const auto markers = marker::find_markers({device}); !markers.empty()) {
        const std::string wrong = mismatch(markers[0], link);
        return Finding{name, wrong.empty() ? kOk : kWarning,
                       wrong.empty() ? "priced by a marker" : wrong};
    }
    if (!device.is_up || link.kinds.empty() || link.kinds[0] == "noqueue") {
        return std::nullopt;
    }
    const std::string cure =
        "linmimd enable " + sys::shell_quote(name) + (link.capacity ? "" : " --rate RATE");
    if (!forwards() && host_prices(device, link)) {
        return Finding{name, kOk,
                       "this host prices it for its own flows, under " + join(link.kinds, " and ")};
    }
    if (const std::string kind = link.per_flow_queue(); !kind.empty()) {
        return Finding{
            name, kWarning,
            fmt::format("the per-flow queues of {} share it evenly, whatever the values", kind),
            cure};
    }
    return Finding{
        name, kWarning,
        forwards() ? "an unpriced bottleneck: values sort only by loss, slowly, with a full queue"
                   : "an unpriced bottleneck: this host's flows share it whatever their values",
        cure};
}

}  // namespace

std::vector<Finding> check_interfaces() {
    if (geteuid() != 0) {
        return {{"interfaces", kWarning, "only root can see their markers", "sudo linmimd doctor"}};
    }
    std::vector<Finding> findings;
    const sys::Snapshot snapshot;
    const Coverage coverage;
    for (const sys::Device& device : sys::Device::all()) {
        try {
            if (const auto finding = check_interface(device, coverage)) {
                findings.push_back(*finding);
            }
        } catch (const std::exception& error) {
            findings.push_back({printable(device.name), kWarning, error.what()});
        }
    }
    return findings;
}

std::vector<Finding> check_flows() {
    std::vector<Finding> findings;
    try {
        for (const auto& [obstacle, flows] :
             count_obstacles(find_obstacles(linmimd_connections()))) {
            findings.push_back({"flows", kWarning,
                                fmt::format("for {} of them, {}", flows, obstacle->reason),
                                std::string(obstacle->cure)});
        }
    } catch (const std::exception& error) {
        findings.push_back({"flows", kWarning, error.what()});
    }
    return findings;
}

}  // namespace linmimd::host
