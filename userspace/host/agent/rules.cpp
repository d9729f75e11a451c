// SPDX-License-Identifier: GPL-2.0-or-later
// The host's policy. Each table of the file is a job, and one of the same name stays the same job.
// The program knows no time. It is replaced whenever a rule's hours begin or end.
#include "host/agent/pass.h"
#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/pins.h"
#include "host/sender/sender.h"
#include "team/member.h"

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

// For running connections too. Returns the program's id. If only the time has changed, the jobs
// keep the terms that they have.
std::uint32_t apply(const std::vector<Rule>& rules, bool only_time) {
    const sys::BpfProgram program = load_rules(rules);
    const JobTable table;
    auto unused = jobs_of_rules(table);
    std::vector<std::pair<std::uint32_t, Terms>> changes;
    const auto job_for = [&](const Rule& rule) {
        const Terms terms = rule.team.empty() ? rule.terms : team::first_terms(rule.terms);
        if (const auto old = unused.extract(job_name(rule))) {
            if (!only_time) {
                changes.emplace_back(old.mapped(), terms);
            }
            return old.mapped();
        }
        const std::uint32_t id = table.free_number(JobKind::kRule);
        table.add(id, job_name(rule), terms);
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
    take_open_connections(program);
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
        take_open_connections(load_rules({}));
    }
    table.announce_policy();
}

// They go with a module that is unloaded.
bool has_jobs(const std::vector<Rule>& rules) {
    return rules.empty() || jobs_of_rules(JobTable()).size() == rules.back().table + 1;
}

std::vector<Rule> rules_now(const Wanted& wanted) {
    const InZone zone(wanted.zone);
    return rules_at(wanted.rules, wall_now());
}

std::vector<std::size_t> resting_among(const std::vector<Rule>& rules) {
    std::vector<std::size_t> places;
    for (std::size_t place = 0; place < rules.size(); ++place) {
        if (rules[place].is_resting) {
            places.push_back(place);
        }
    }
    return places;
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
    const std::vector<Rule> rules = rules_now(wanted);
    const std::vector<std::size_t> resting = resting_among(rules);
    const std::uint64_t basis = rules_digest(rules);
    const bool holds = binding.basis == basis &&
                       binding.program == CgroupPolicy(cgroup_root()).program_id() &&
                       has_jobs(rules);
    if (holds && resting == pass.record.resting_rules) {
        return;
    }
    binding.basis = Binding::kStale;
    pass.save();
    pass.step(holds ? "the hours of a rule begin or end" : "the policy is applied", [&] {
        binding = {apply(rules, holds), basis};
        pass.record.resting_rules = resting;
    });
}

}  // namespace linmimd::host
