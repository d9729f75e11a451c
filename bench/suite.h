// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "lab/engine.h"
#include "lab/sender.h"
#include "model/scenario.h"

namespace linmimd::bench {

// A congestion control, with the queue and the parameters that it runs with.
struct Sender {
    std::string name;
    std::string cc;
    std::string queue = "fifo";
    std::map<std::string, std::string> parameters{};
    lab::Engine engine = lab::Engine::kUml;
    lab::Sender form = lab::Sender::kModule;
};

struct Case {
    std::string group;
    Scenario scenario;
    std::vector<Sender> senders;
    std::uint64_t seeds = 3;
    // What its figures are measured against. It runs with CUBIC, whenever any sender does.
    std::optional<Scenario> baseline{};
};

// linmimd in each mode, and then CUBIC and BBR.
const std::vector<Sender>& core_senders();
const Sender& core_sender(const std::string& name);

// Backbones and traces are public data that the project does not carry. They are left out if
// `data` is empty.
std::vector<Case> make_suite(const std::filesystem::path& data);
// One of vm/scenarios, with offloads and delayed ACKs.
Scenario shipped(const std::string& name);
// A random network of slow links.
Scenario thin_network(std::uint64_t seed);

}  // namespace linmimd::bench
