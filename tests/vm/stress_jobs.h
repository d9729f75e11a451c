// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "vm/rig.h"
#include "vm/traffic_control.h"

// The kinds of work in the stress trial. Each step either does all of its work or throws.
namespace linmimd::test {

using Work = std::function<void()>;

// Two namespaces, "near" and "far", joined by "out" and "in" with no delay: the cheapest path on
// which connections cross a marker.
class ShortLink {
public:
    ShortLink();
    ShortLink(const ShortLink&) = delete;
    ShortLink& operator=(const ShortLink&) = delete;
    ~ShortLink();
};

// These two take their steps in "near".
// Opens linmimd connections, carries bytes that are checked, and ends them.
constexpr int kConnectionsInStep = 25;
Work connections(int family);
// Attaches a marker to "out", changes it, reads it and removes it, each form and place in turn.
// After `quick` cycles each marker stays for seconds. `busy` counts those that chose a packet.
Work marker_cycles(const std::vector<Form>& forms, unsigned quick, std::atomic<long>& busy);

// Takes its steps in a ShapeNetwork's "r". Overloads one marker at one place with one shape.
// From step `first` on, it goes through all shapes at each place, for the qdisc and then the
// classifier. It begins with chained GRO under htb.
Work shape_overloads(std::size_t first);

// A connection across a rig, with some data.
Work lossy_connections(const Rig& rig, int protocol);
Work tls_connections(const Rig& rig);

// Three kinds of call on one connection.
struct Races {
    Work writes;
    Work option_calls;
    Work algorithm_switches;
};
Races races_on_a_socket(const Rig& rig);

// These use the commands that an operator would.
void change_policy_and_parameters();
void delete_namespace_under_traffic(bool with_classifier);
void replace_bpf_sender();
// It fails if a job is left once all sockets have gone.
void reload_sender_and_qdisc();

}  // namespace linmimd::test
