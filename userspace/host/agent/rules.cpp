// SPDX-License-Identifier: GPL-2.0-or-later
// The host's policy. Each table of the file is a job, and one of the same name stays the same job.
#include "host/agent/pass.h"
#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/pins.h"
#include "host/sender/sender.h"

namespace linmimd::host {
namespace {

std::multimap<std::string, std::uint32_t> jobs_of_rules(const JobTable& table) {
    std::multimap<std::string, std::uint32_t> jobs;
    for (const Job& job : table.list()) {
        if (job.kind() == JobKind::kRule && job.kept) {
            jobs.emplace(job.name, job.id);
        }
    }
    return jobs;
}

// An idle connection leaves it only when it next sends, and must not be bound by it until then.
void retire(const JobTable& table, std::uint32_t job) {
    table.change(job, {});
    table.end(job);
}

// For running connections too. Returns the program's id.
std::uint32_t apply(const std::vector<Rule>& rules) {
    const sys::BpfProgram program = load_rules(rules);
    const JobTable table;
    auto unused = jobs_of_rules(table);
    std::vector<std::pair<std::uint32_t, Terms>> changes;
    const auto job_for = [&](const Rule& rule) {
        if (const auto old = unused.extract(job_name(rule))) {
            return changes.emplace_back(old.mapped(), rule.terms).first;
        }
        const std::uint32_t id = table.free_number(JobKind::kRule);
        table.add(id, job_name(rule), rule.terms);
        return id;
    };
    std::uint32_t job = 0;
    for (std::uint32_t i = 0; i < rules.size(); ++i) {
        job = i > 0 && rules[i].table == rules[i - 1].table ? job : job_for(rules[i]);
        assign_job(program, i, job);
    }
    CgroupPolicy(cgroup_root()).apply(program);
    pin(program, "policy");
    for (const auto& [id, terms] : changes) {
        table.change(id, terms);
    }
    for (const auto& [name, id] : unused) {
        retire(table, id);
    }
    answer_open_connections(program);
    table.announce_policy();
    return program.id();
}

void clear() {
    CgroupPolicy(cgroup_root()).clear();
    unpin("policy");
    const JobTable table;
    for (const auto& [name, job] : jobs_of_rules(table)) {
        retire(table, job);
    }
    if (running_sender() == Sender::kBpf) {
        answer_open_connections(load_rules({}));
    }
    table.announce_policy();
}

// They go with a module that is unloaded.
bool has_jobs(const std::vector<Rule>& rules) {
    return rules.empty() || jobs_of_rules(JobTable()).size() == rules.back().table + 1;
}

}  // namespace

void keep_policy(Pass& pass) {
    const Wanted& wanted = pass.record.wanted;
    Binding& binding = pass.record.policy;
    if (!wanted.has_policy) {
        if (binding.basis != 0) {
            pass.step("the policy is removed", clear);
            binding = {};
        }
        return;
    }
    if (running_sender() == Sender::kNone &&
        !(pass.options.is_dry && binding.basis <= Binding::kStale)) {
        throw std::runtime_error("the policy does not hold, since no sender is loaded");
    }
    const std::uint64_t basis = rules_digest(wanted.rules);
    if (binding.basis == basis && binding.program == CgroupPolicy(cgroup_root()).program_id() &&
        has_jobs(wanted.rules)) {
        return;
    }
    binding.basis = Binding::kStale;
    pass.save();
    pass.step("the policy is applied", [&] { binding = {apply(wanted.rules), basis}; });
}

}  // namespace linmimd::host
