// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <vector>

#include "model/policy.h"
#include "sys/bpf.h"

namespace linmimd::host {

// Loads the policy program with these rules. It does nothing until it is attached.
sys::BpfProgram load_rules(const std::vector<Rule>& rules);

// The rules of one cgroup, which hold for the new connections of all below it. They stay until
// they are replaced or cleared, or the cgroup goes.
class CgroupPolicy {
public:
    explicit CgroupPolicy(const std::filesystem::path& cgroup);

    // Takes the place of the present rules in one step.
    void apply(const sys::BpfProgram& program) const;
    [[nodiscard]] std::vector<Rule> rules() const;
    void clear() const;

private:
    [[nodiscard]] std::optional<sys::BpfProgram> find() const;

    sys::Fd cgroup_;
};

}  // namespace linmimd::host
