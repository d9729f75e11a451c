// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/preview.h"

#include <fmt/core.h>
#include <linmimd/job_admin.h>
#include <sys/stat.h>

#include <algorithm>
#include <map>

#include "host/cgroup.h"
#include "host/flows.h"
#include "host/policy.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

std::map<std::string, std::vector<Rule>> by_job(std::vector<Rule> rules) {
    std::map<std::string, std::vector<Rule>> jobs;
    for (Rule& rule : rules) {
        const std::string name = job_name(rule);
        rule.table = 0;
        jobs[name].push_back(rule);
    }
    return jobs;
}

// A cgroup's id is its inode number.
std::map<std::uint64_t, fs::path> cgroups_by_id() {
    const fs::path root = cgroup_root();
    std::map<std::uint64_t, fs::path> cgroups;
    std::error_code gone;
    for (fs::recursive_directory_iterator entry(root, gone), end; entry != end;
         entry.increment(gone)) {
        if (struct stat info{};
            entry->is_directory(gone) && stat(entry->path().c_str(), &info) == 0) {
            cgroups[info.st_ino] = "/" / entry->path().lexically_relative(root);
        }
    }
    return cgroups;
}

// Visits each open connection with the rules that match it: any that rest, and then the first in
// force.
void for_each_match(const std::vector<Rule>& rules,
                    const std::function<void(const Rule&, const Connection&)>& visit) {
    auto cgroups = cgroups_by_id();
    in_visible_namespaces([&](const std::string& netns) {
        for_each_connection([&](Connection flow) {
            flow.netns = netns;
            const fs::path& cgroup = cgroups[flow.cgroup_id];
            for (const Rule& rule : rules) {
                if (matches(rule, flow, cgroup)) {
                    visit(rule, flow);
                    if (!rule.is_resting) {
                        break;
                    }
                }
            }
        });
    });
}

std::string ends_of(const Connection& flow) {
    return fmt::format("{} to {}{}", flow.local.text(), flow.remote.text(),
                       flow.netns.empty() ? "" : " in " + printable(flow.netns));
}

std::string fate_of(const Rule& rule, const Connection& flow) {
    const std::string ends = ends_of(flow);
    if (rule.is_resting) {
        return fmt::format("matches {}, but not now (hours {}, days {})", ends,
                           rule.schedule.hours.text(), rule.schedule.days.text());
    }
    if (!flow.is_linmimd) {
        return rule.select && can_switch_open_connections()
                   ? "takes " + ends + ", and switches it to linmimd"
                   : "misses " + ends + ", which is open under another algorithm";
    }
    return flow.job >= LINMIMD_RUN_JOBS
               ? fmt::format("misses {}, which has the terms of job {}", ends, flow.job)
               : "takes " + ends;
}

}  // namespace

std::vector<std::string> compare_rules(const std::vector<Rule>& before,
                                       const std::vector<Rule>& after) {
    std::vector<std::string> lines;
    auto old = by_job(before);
    for (const auto& [name, rules] : by_job(after)) {
        const auto same_name = old.extract(name);
        if (!same_name || rules_digest(same_name.mapped()) != rules_digest(rules)) {
            const std::string terms = rules[0].terms.text();
            lines.push_back(fmt::format(
                "{}: is {}, with val {:g}{}", printable(name), same_name ? "changed" : "added",
                rules[0].terms.val_in_force(), terms.empty() ? "" : ", " + terms));
        }
    }
    for (const auto& [name, rules] : old) {
        lines.push_back(printable(name) + ": is removed");
    }
    return lines;
}

std::vector<std::string> preview_rules(const std::vector<Rule>& rules) {
    std::map<std::size_t, std::vector<std::string>> fates;  // by table
    for_each_match(rules, [&](const Rule& rule, const Connection& flow) {
        fates[rule.table].push_back(fate_of(rule, flow));
    });
    std::vector<std::string> lines;
    for (auto rule = rules.begin(); rule != rules.end(); ++rule) {
        if (rule == rules.begin() || rule->table != rule[-1].table) {
            fates.try_emplace(rule->table, 1, "matches no open connection");
            for (const std::string& fate : fates[rule->table]) {
                lines.push_back(printable(job_name(*rule)) + ": " + fate);
            }
        }
    }
    return lines;
}

std::vector<std::string> unswitched_connections(const std::vector<Rule>& rules) {
    std::vector<std::string> found;
    for_each_match(rules, [&](const Rule& rule, const Connection& flow) {
        if (rule.select && !rule.is_resting && !flow.is_linmimd) {
            found.push_back(ends_of(flow));
        }
    });
    return found;
}

}  // namespace linmimd::host
