// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <map>
#include <set>
#include <unordered_map>

#include "model/scenario.h"
#include "model/toml_value.h"

namespace linmimd {

std::string read_name(const TomlValue& value);

// Adds a scenario file's links to a scenario, and then reads nodes and paths of those.
class NetworkReader {
public:
    NetworkReader(Scenario& scenario, std::function<TextFile(const std::string&)> read_beside)
        : scenario_(scenario), read_beside_(std::move(read_beside)) {}

    void add_link(const TomlValue& table);
    void describe_node(const TomlValue& table);
    [[nodiscard]] std::vector<Hop> read_path(const TomlValue& value) const;

private:
    std::size_t add_node(const TomlValue& value);
    [[nodiscard]] std::size_t find_node(const TomlValue& name) const;

    Scenario& scenario_;
    std::function<TextFile(const std::string&)> read_beside_;
    std::unordered_map<std::string, std::size_t> nodes_;
    std::map<std::pair<std::size_t, std::size_t>, Hop> hops_;
    std::set<std::size_t> described_;
};

}  // namespace linmimd
