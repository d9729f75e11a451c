// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <stdexcept>
#include <vector>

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
// The BPF sender cannot ask, so this tells it what the host's new rules say of open connections.
void answer_open_connections(const sys::BpfProgram& program);
// Puts the connections that match its rule at this place in a job.
void assign_job(const sys::BpfProgram& program, std::uint32_t rule, std::uint32_t job);

// The rules of one cgroup, which hold for the new connections of all below it. They stay until
// they are replaced or cleared, or the cgroup goes.
class CgroupPolicy {
public:
    explicit CgroupPolicy(const std::filesystem::path& cgroup);

    // Takes the place of the present rules, of any release, in one step. Others must be locked out,
    // if they can know the cgroup.
    void apply(const sys::BpfProgram& program) const;
    [[nodiscard]] bool is_applied() const { return find().has_value(); }
    // Throws UnreadablePolicy.
    [[nodiscard]] std::vector<Rule> rules() const;
    // The job of its first rule, or 0.
    [[nodiscard]] std::uint32_t first_job() const;
    void clear() const;

private:
    [[nodiscard]] std::optional<sys::BpfProgram> find() const;

    sys::Fd cgroup_;
};

}  // namespace linmimd::host
