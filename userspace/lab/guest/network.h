// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>
#include <vector>

#include "lab/engine.h"
#include "lab/guest/classes.h"
#include "lab/guest/queues.h"
#include "model/scenario.h"
#include "sys/address.h"
#include "sys/fd.h"

namespace linmimd::lab {

// Has ip or tc carry out commands, one to a line, in a namespace.
void run_batch(const std::string& program, const std::string& netns, const std::string& commands);

// A scenario's network, built in the guest: a namespace for each node and a veth pair for each
// link. It is taken down again at the end of the scope.
//
// Each distinct path has its own pair of addresses and its own routes, so paths need not agree
// on how a destination is reached.
class Network {
public:
    struct End {
        std::string netns;
        sys::Address address;  // with port 0

        // A socket of this type, bound here.
        [[nodiscard]] sys::Fd open(int type, int protocol = 0) const;
    };

    explicit Network(Scenario scenario, Engine engine = Engine::kQemu);
    Network(const Network&) = delete;
    Network& operator=(const Network&) = delete;
    ~Network();

    [[nodiscard]] const Scenario& scenario() const { return scenario_; }
    [[nodiscard]] Engine engine() const { return engine_; }
    [[nodiscard]] const PriorityClasses& classes() const { return classes_; }
    [[nodiscard]] End sender(const Flow& flow) const { return end(flow.path, false); }
    [[nodiscard]] End receiver(const Flow& flow) const { return end(flow.path, true); }

    static std::string netns(std::size_t node) { return "n" + std::to_string(node); }
    // The device by which the hop leaves its tail.
    static std::string device(Hop hop) { return "h" + std::to_string(hop); }

    // The number of the flow's job in the kernel, which is made at first use.
    [[nodiscard]] std::uint32_t job_number(std::size_t job) const;

    void set_rate(Hop hop, Rate rate) const;
    void set_delay(Hop hop, Seconds delay) const;
    // Lets this namespace reach both ends of every path, by links that are not shaped.
    void add_side_door() const;

private:
    [[nodiscard]] End end(const std::vector<Hop>& path, bool far) const;
    [[nodiscard]] HopQueues queues(Hop hop) const {
        return {scenario_, hop, device(hop), engine_, classes_.count()};
    }
    void add_nodes_and_links() const;
    void set_clocks() const;
    void add_routes() const;
    void add_queues() const;

    Scenario scenario_;
    Engine engine_;
    PriorityClasses classes_{scenario_};
    std::map<std::vector<Hop>, std::size_t> paths_;
    mutable std::map<std::size_t, sys::Fd> job_keepers_;
};

}  // namespace linmimd::lab
