// SPDX-License-Identifier: GPL-2.0-or-later
// The shaper is loaded while the job of a rule or a `run` has a cap, and sees as few sockets as it
// can.
#include <algorithm>

#include "host/agent/pass.h"
#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/policy.h"
#include "host/shaper/shaper.h"

namespace linmimd::host {
namespace {

// From the sender, since `set` changes them there.
std::map<std::uint32_t, Rate> caps_in_force(const Record& record) {
    std::map<std::uint32_t, Rate> caps;
    if (record.wanted.has_policy || !record.jobs.empty()) {
        for (const Job& job : JobTable().list()) {
            if (job.kept && job.terms.max > Rate{} &&
                (job.kind() == JobKind::kRule || record.jobs.contains(job.id))) {
                caps[job.id] = job.terms.max;
            }
        }
    }
    return caps;
}

// Only at the outermost cgroups that have a cap, or a packet would be charged twice.
void place(const Shaper* shaper, const Record& record, const std::map<std::uint32_t, Rate>& caps) {
    std::map<std::string, bool> capped{
        {"", !caps.empty() && caps.begin()->first < LINMIMD_RUN_JOBS}};
    for (const auto& [id, job] : record.jobs) {
        capped[job.cgroup] = caps.contains(id);
    }
    std::vector<std::string> covered;
    for (const auto& [name, has_cap] : capped) {
        const std::string cgroup = name + "/";
        if (has_cap && std::ranges::none_of(covered, [&](const std::string& outer) {
                return cgroup.starts_with(outer);
            })) {
            shaper->attach(cgroup_path(cgroup));
            covered.push_back(cgroup);
        } else if (exists(cgroup_path(cgroup))) {
            Shaper::detach(cgroup_path(cgroup));
        }
    }
}

void shape(Pass& pass, std::optional<Shaper> shaper, const std::map<std::uint32_t, Rate>& caps) {
    const Record& record = pass.record;
    const auto policy = CgroupPolicy(cgroup_root()).find();
    if (!shaper || !shaper->serves(policy)) {
        pass.step("the shaper is loaded, to hold jobs to their caps", [&] {
            shaper = Shaper::load(policy, std::ranges::any_of(record.wanted.rules, [](auto& rule) {
                                      return !rule.cgroup.empty() || !rule.user.name.empty();
                                  }));
        });
    }
    std::map<std::uint64_t, std::uint32_t> runs;
    for (const auto& [id, job] : record.jobs) {
        if (const std::uint64_t cgroup = cgroup_id(job.cgroup); cgroup != 0) {
            runs[cgroup] = id;
        }
    }
    shaper->set_runs(runs);
    shaper->set_caps(caps);
    place(&*shaper, record, caps);
    shaper->keep_lines();
}

}  // namespace

void keep_caps(Pass& pass) {
    if (pass.options.is_dry) {
        return;
    }
    const auto caps = caps_in_force(pass.record);
    if (caps.empty()) {
        if (Shaper::find() && sees_whole_host()) {
            pass.step("the shaper is unloaded", [&] {
                place(nullptr, pass.record, caps);
                Shaper::unload();
            });
        }
        return;
    }
    try {
        require_whole_host();
        shape(pass, Shaper::find(), caps);
    } catch (const std::runtime_error& error) {
        throw std::runtime_error(std::string("caps may hold only for long TCP connections: ") +
                                 error.what());
    }
}

}  // namespace linmimd::host
