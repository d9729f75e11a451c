// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "model/scenario.h"
#include "sys/process.h"

namespace linmimd::test {

// A fresh folder that is removed at the end of the scope.
class Scratch {
public:
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    [[nodiscard]] std::string path(const std::string& name = "") const { return folder_ / name; }
    // Returns the file's path.
    std::string write(const std::string& name, std::string_view bytes) const;

private:
    std::filesystem::path folder_;
};

// The path of a program in the build tree, and of a scenario in the source tree.
std::string built(const std::string& program);
std::string scenario_path(const std::string& name);

Scenario scenario_from(const std::string& toml);
Scenario shipped_scenario(const std::string& name);

}  // namespace linmimd::test
