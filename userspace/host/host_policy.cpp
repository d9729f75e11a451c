// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/host_policy.h"

#include <fmt/core.h>

#include <map>

#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/sender.h"
#include "model/notices.h"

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

}  // namespace

void apply_policy(const std::vector<Rule>& rules) {
    const sys::BpfProgram program = load_rules(rules);
    const CgroupPolicy policy(cgroup_root());
    const sys::Fd lock = sys::lock_out_other_commands();
    const JobTable table;
    auto unused = jobs_of_rules(table);
    std::vector<std::uint32_t> added;
    std::vector<std::pair<std::uint32_t, Terms>> changes;
    const auto job_for = [&](const Rule& rule) {
        const std::string name =
            rule.name.empty() ? fmt::format("rule-{}", rule.table + 1) : rule.name;
        if (const auto old = unused.extract(name)) {
            return changes.emplace_back(old.mapped(), rule.terms).first;
        }
        return added.emplace_back(table.add(JobKind::kRule, name, rule.terms));
    };
    try {
        std::uint32_t job = 0;
        for (std::uint32_t i = 0; i < rules.size(); ++i) {
            job = i > 0 && rules[i].table == rules[i - 1].table ? job : job_for(rules[i]);
            assign_job(program, i, job);
        }
        policy.apply(program);
    } catch (...) {
        for (const std::uint32_t job : added) {
            table.end(job);
        }
        throw;
    }
    for (const auto& [job, terms] : changes) {
        table.change(job, terms);
    }
    for (const auto& [name, job] : unused) {
        retire(table, job);
    }
    answer_open_connections(program);
    table.announce_policy();
}

void renew_policy() {
    if (const CgroupPolicy policy(cgroup_root()); policy.is_applied()) {
        try {
            apply_policy(policy.rules());
        } catch (const std::runtime_error& error) {
            warn(std::string("the policy does not hold until it is applied again: ") +
                 error.what());
        }
    }
}

void clear_policy() {
    const CgroupPolicy policy(cgroup_root());
    const sys::Fd lock = sys::lock_out_other_commands();
    policy.clear();
    const JobTable table;
    for (const auto& [name, job] : jobs_of_rules(table)) {
        retire(table, job);
    }
    if (running_sender() == Sender::kBpf) {
        answer_open_connections(load_rules({}));
    }
    table.announce_policy();
}

}  // namespace linmimd::host
