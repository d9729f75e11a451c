// SPDX-License-Identifier: GPL-2.0-or-later
// The jobs of `run`. Each has a cgroup, with a program that puts its connections in the job.
#include <fmt/core.h>

#include "host/agent/pass.h"
#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/sender/sender.h"
#include "team/member.h"

namespace linmimd::host {
namespace {

void end_job(Pass& pass, const JobTable& table, std::uint32_t id, const RunJob& job) {
    const Job last = table.find(id).value_or(Job());
    pass.step(fmt::format("the job {} has ended", printable(job.name)), [&] {
        table.end(id);
        dissolve_cgroup(job.cgroup);
    });
    pass.status.ended.push_back({id, job.name, seconds_since_1970(), last.sent.bytes,
                                 last.received.bytes,
                                 last.terms.size > 0 && last.terms.deadline.has_passed()});
}

void keep_job(Pass& pass, std::uint32_t id, RunJob& job) {
    if (running_sender() == Sender::kNone) {
        throw std::runtime_error(fmt::format(
            "the terms of {} do not hold, since no sender is loaded", printable(job.name)));
    }
    const std::uint64_t basis = rules_digest({});
    const CgroupPolicy policy(cgroup_path(job.cgroup));
    const JobTable table;
    const bool is_known = table.find(id).has_value();
    if (is_known && job.binding.basis == basis && job.binding.program == policy.program_id()) {
        return;
    }
    pass.step(fmt::format("the job {} has its terms", printable(job.name)), [&] {
        const sys::BpfProgram program = load_rules({{.terms = job.terms}}, Whose::kCommand);
        if (!is_known) {
            // The sender refuses a deadline that has passed.
            if (job.binding.basis != 0 && job.terms.deadline.has_passed()) {
                job.terms.size = 0;
                job.terms.deadline = {};
            }
            table.add(id, job.name, job.team.empty() ? job.terms : team::first_terms(job.terms),
                      program.id());
        }
        assign_job(program, 0, id);
        policy.apply(program);
        job.binding = {program.id(), basis};
        table.announce_policy();
    });
}

}  // namespace

void reap_jobs(Pass& pass) {
    auto& jobs = pass.record.jobs;
    // A table would keep the module from being unloaded for a moment.
    if (jobs.empty() && !pass.record.wanted.bpf) {
        return;
    }
    const JobTable table;
    for (const auto& entry : std::map(jobs)) {
        const std::uint32_t id = entry.first;
        pass.attempt(job_subject(id), [&] {
            if (!is_populated(entry.second.cgroup)) {
                end_job(pass, table, id, entry.second);
                jobs.erase(id);
            } else if (const auto live = table.find(id)) {
                // As `set` or the job itself has left them. Of a team's rates it has only a part.
                Terms& terms = jobs.at(id).terms;
                terms = (entry.second.team.empty() ? TermsChange{} : TermsChange::rates_of(terms))
                            .applied_to(live->terms);
            }
        });
    }
    // One that another record has, as a container's does, is over when its program has gone.
    for (const Job& job : table.list()) {
        if (job.kind() == JobKind::kRun && job.kept && !jobs.contains(job.id) &&
            !pass.options.is_dry && sees_whole_host() && !sys::BpfProgram::exists(job.keeper)) {
            table.end(job.id);
        }
    }
}

void keep_jobs(Pass& pass) {
    for (auto& entry : pass.record.jobs) {
        pass.attempt(job_subject(entry.first), [&] { keep_job(pass, entry.first, entry.second); });
    }
}

}  // namespace linmimd::host
