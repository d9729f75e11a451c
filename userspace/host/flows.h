// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "model/selector.h"
#include "model/units.h"

namespace linmimd::host {

// A TCP connection. The fields from `val` on are linmimd's alone.
struct Connection {
    std::string netns{};  // empty for this one
    Endpoint local;
    Endpoint remote;
    std::uint64_t cgroup_id = 0;
    std::uint32_t uid = 0;
    std::uint32_t inode = 0;     // 0 if no process holds it
    std::uint32_t class_id = 0;  // from net_cls; failing that, the socket's priority
    bool is_linmimd = false;
    Rate rate{};
    Seconds round_trip{};
    Seconds least_round_trip{};

    // Since it opened.
    bool has_ecn = false;
    bool saw_ect = false;
    std::uint32_t segments_in = 0;  // of data
    std::uint32_t segments_out = 0;
    std::uint32_t retransmitted = 0;
    std::uint32_t marked = 0;
    Rate mean_rate{};
    double receiver_limited = 0;  // shares of the time in which it had data
    double buffer_limited = 0;

    double val = 0;
    double bid = 0;
    double price = 0;
    double path_price = 0;  // in units of value
    std::uint32_t window = 0;
    bool is_switched = false;  // it may have opened under another algorithm
    bool has_no_echo = false;  // its marks do not come back
    bool is_unhooked = false;  // it leaves by a device that lacks the BPF sender's hook
    std::uint32_t job = 0;
    bool has_job_bid = false;     // more than its value sets its rate
    bool has_peer_terms = false;  // the receiver has a say in that
    bool is_unheeded = false;     // the sender of what it receives does not answer its terms
    bool is_not_raised = false;   // it does, but will not bid that much
    std::string_view state{};     // one of flow_states()
};

const std::vector<std::string_view>& flow_states();

// For root in the host's own network namespace, does this in every one, with its name. Otherwise it
// does it only here.
void in_visible_namespaces(const std::function<void(const std::string&)>& work);

// Visits each connection of this namespace that can still send, as the kernel reports it.
void for_each_connection(const std::function<void(const Connection&)>& visit);

// Those of the visible namespaces.
std::vector<Connection> linmimd_connections();

// A connection must meet all of these.
struct FlowFilter {
    EndpointSelector source;
    EndpointSelector destination;
    PortRange port;  // at either end

    [[nodiscard]] bool matches(const Connection& flow) const {
        return source.matches(flow.local) && destination.matches(flow.remote) &&
               (port.contains(flow.local.port) || port.contains(flow.remote.port));
    }
};

}  // namespace linmimd::host
