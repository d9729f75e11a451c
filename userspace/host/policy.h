// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <stdexcept>
#include <vector>

#include "host/flows.h"
#include "model/policy.h"
#include "sys/bpf.h"

namespace linmimd::host {

// The rules in force are in a format that this release cannot read.
struct UnreadablePolicy : std::runtime_error {
    using std::runtime_error::runtime_error;
};

enum class Whose { kHost, kCommand };

// Loads the policy program with these rules. It does nothing until it is attached.
sys::BpfProgram load_rules(const std::vector<Rule>& rules, Whose whose = Whose::kHost);
// Changes with anything for which that program must be loaded anew, but for the time.
std::uint64_t rules_digest(const std::vector<Rule>& rules);
// Whatever the time. The connection is of that cgroup.
bool matches(const Rule& rule, const Connection& flow, const std::filesystem::path& cgroup);
// Whether the kernel has what the next needs to switch a connection's algorithm.
bool can_switch_open_connections();
// Switches the open connections that the host's new rules select. It also tells the BPF sender,
// which cannot ask, what they say of each.
void take_open_connections(const sys::BpfProgram& program);
// Puts the connections that match its rule at this place in a job.
void assign_job(const sys::BpfProgram& program, std::uint32_t rule, std::uint32_t job);

// The rules of one cgroup, which hold for the new connections of all below it. They stay until
// they are replaced or cleared, or the cgroup goes.
class CgroupPolicy {
public:
    explicit CgroupPolicy(const std::filesystem::path& cgroup);

    // Takes the place of the present rules, of any release, in one step.
    void apply(const sys::BpfProgram& program) const;
    // 0 if there is none.
    [[nodiscard]] std::uint32_t program_id() const;
    // Throws UnreadablePolicy.
    [[nodiscard]] std::vector<Rule> rules() const;
    void clear() const;

    [[nodiscard]] std::optional<sys::BpfProgram> find() const;

private:
    sys::Fd cgroup_;
};

}  // namespace linmimd::host
