// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/teams.h"

#include <fmt/core.h>
#include <syslog.h>

#include <algorithm>
#include <future>

#include "host/agent/status.h"
#include "host/agent/team_status.h"
#include "host/jobs.h"
#include "host/shaper/shaper.h"
#include "sys/files.h"
#include "sys/netns.h"
#include "team/member.h"

namespace linmimd::host {
namespace {

Seconds steady_now() {
    return std::chrono::steady_clock::now().time_since_epoch();
}

// A job as a member of its team.
class Delegate {
public:
    Delegate(std::uint32_t id, const std::string& team)
        : team_name(team),
          member(team,
                 fmt::format("{}/{}", sys::read_setting("/proc/sys/kernel/random/boot_id"), id)) {}

    // Only the shaper sees UDP, and only the sender sees a job that has no cap.
    team::Member::Traffic measure(const Job& job, const std::optional<Shaper>& shaper) {
        const auto shaped = shaper ? shaper->bytes_of(job.id) : team::Ways<double>{};
        const std::array counts{job.sent.bytes, job.received.bytes, shaped[0], shaped[1]};
        const Seconds now = steady_now();
        team::Member::Traffic traffic{.is_hungry = job.sent.is_hungry || job.received.is_hungry};
        for (std::size_t i = 0; counted_ && i < counts.size(); ++i) {
            Rate& rate = traffic.rate[i % 2];
            rate = std::max(rate, Rate::from_bytes(counts[i] - counts_[i], now - *counted_));
        }
        counts_ = counts;
        counted_ = now;
        return traffic;
    }

    std::string team_name;
    team::Member member;

private:
    std::array<double, 4> counts_{};
    std::optional<Seconds> counted_;
};

class Delegation {
public:
    // It takes half a period at most.
    void step(const Teams::Wish& wish) {
        const JobTable table;
        const auto shaper = Shaper::find();
        if (!answer_.valid()) {
            ask(wish, gather(wish, table, shaper));
        }
        if (answer_.valid() && answer_.wait_for(team::kPeriod / 2) == std::future_status::ready) {
            listen(wish);
        }
        for (const auto& [id, delegate] : delegates_) {
            if (wish.jobs.contains(id)) {
                apply(table, shaper, id,
                      delegate.member.terms(wish.jobs.at(id).terms, steady_now()));
            }
        }
        status(wish).save();
    }

    [[nodiscard]] bool is_idle() const { return delegates_.empty() && !answer_.valid(); }

private:
    std::vector<team::Command> gather(const Teams::Wish& wish, const JobTable& table,
                                      const std::optional<Shaper>& shaper) {
        std::erase_if(delegates_, [&](const auto& entry) {
            const auto job = wish.jobs.find(entry.first);
            const bool leaves =
                job == wish.jobs.end() || job->second.team != entry.second.team_name;
            if (leaves && leaving_.size() < team::kMostMembers) {
                std::ranges::move(entry.second.member.leave(), std::back_inserter(leaving_));
            }
            return leaves;
        });
        std::vector<team::Command> commands = leaving_;
        asked_.clear();
        for (const auto& [id, wanted] : wish.jobs) {
            if (const auto job = table.find(id)) {
                Delegate& delegate = delegates_.try_emplace(id, id, wanted.team).first->second;
                const auto own = delegate.member.report(delegate.measure(*job, shaper),
                                                        wanted.terms, steady_now());
                asked_.push_back({id, wanted.terms, commands.size(), own.size()});
                commands.insert(commands.end(), own.begin(), own.end());
            }
        }
        return commands;
    }

    void ask(const Teams::Wish& wish, std::vector<team::Command> commands) {
        if (commands.empty() || wish.store.url.empty()) {
            fault_ = "no store is set; give one with: linmimd enable DEVICE --store URL";
            return;
        }
        if (std::exchange(options_, wish.store) != wish.store) {
            store_.reset();
        }
        answer_ =
            std::async(std::launch::async, [this, netns = wish.netns, all = std::move(commands)] {
                if (!store_) {
                    sys::in_namespace_at(netns, [&] { store_.emplace(options_); });
                }
                if (!store_) {
                    throw std::runtime_error("the namespace from which to reach it has gone");
                }
                return store_->ask(all);
            });
    }

    void listen(const Teams::Wish& wish) {
        const auto blame = [&](const std::exception& error) {
            fault_ =
                fmt::format("the store at {} is of no use: {}", options_.place(), error.what());
        };
        const std::string before = std::exchange(fault_, "");
        try {
            const std::vector<team::Reply> replies = answer_.get();
            leaving_.clear();
            for (const Asked& asked : asked_) {
                try {
                    delegates_.at(asked.job).member.hear(
                        std::span(replies).subspan(asked.first, asked.count), asked.terms,
                        steady_now());
                } catch (const std::runtime_error& error) {
                    blame(error);
                }
            }
        } catch (const std::exception& error) {
            store_.reset();
            blame(error);
        }
        if (fault_ != before && !wish.jobs.empty()) {
            syslog(LOG_WARNING, "%s", fault_.empty() ? "the store answers" : fault_.c_str());
        }
    }

    static void apply(const JobTable& table, const std::optional<Shaper>& shaper, std::uint32_t id,
                      const std::optional<Terms>& part) {
        const auto job = table.find(id);
        if (!part || !job || !job->kept) {
            return;
        }
        const Terms terms = TermsChange::rates_of(*part).applied_to(job->terms);
        if (terms != job->terms) {
            table.change(id, terms);
            if (shaper && terms.max > Rate{}) {
                shaper->change_cap(id, terms.max);
            }
        }
    }

    [[nodiscard]] TeamStatus status(const Teams::Wish& wish) const {
        TeamStatus status{seconds_since_1970(), fault_};
        std::map<std::string, TeamStatus::Team> teams;
        for (const auto& [id, delegate] : delegates_) {
            if (wish.jobs.contains(id)) {
                const team::Member::Standing now = delegate.member.standing();
                TeamStatus::Team& team = teams[delegate.team_name];
                team.jobs.push_back(id);
                team = {delegate.team_name,
                        team.jobs,
                        now.members,
                        now.silent,
                        now.garbled,
                        now.rate[0].bytes_per_second(),
                        now.rate[1].bytes_per_second()};
            }
        }
        for (const auto& [name, team] : teams) {
            status.teams.push_back(team);
        }
        return status;
    }

    struct Asked {
        std::uint32_t job;
        Terms terms;
        std::size_t first, count;  // among the commands
    };

    std::map<std::uint32_t, Delegate> delegates_;
    std::vector<team::Command> leaving_;
    std::vector<Asked> asked_;
    std::string fault_;
    team::StoreOptions options_;
    std::optional<team::Store> store_;  // while there is an answer to come, it is that thread's
    std::future<std::vector<team::Reply>> answer_;
};

}  // namespace

std::map<std::uint32_t, TeamJob> team_jobs(const Record& record) {
    std::map<std::uint32_t, TeamJob> jobs;
    std::map<std::string, TeamJob> rules;
    for (const auto& [id, job] : record.jobs) {
        if (!job.team.empty()) {
            jobs[id] = {job.team, job.terms};
        }
    }
    for (const Rule& rule : record.wanted.rules) {
        if (!rule.team.empty()) {
            rules[job_name(rule)] = {rule.team, rule.terms};
        }
    }
    for (const Job& job : rules.empty() ? std::vector<Job>() : JobTable().list()) {
        if (job.kind() == JobKind::kRule && job.kept && rules.contains(job.name)) {
            jobs[job.id] = rules.at(job.name);
        }
    }
    return jobs;
}

void Teams::follow(const Record& record) {
    auto jobs = team_jobs(record);
    if (jobs.empty() && !thread_.joinable()) {
        return TeamStatus().save();
    }
    const auto network = record.wanted.store_network();
    const std::scoped_lock lock(mutex_);
    wish_.jobs = std::move(jobs);
    // The last one is kept, to be told of the jobs that leave.
    if (network) {
        wish_.store = record.wanted.networks.at(*network).store;
        wish_.netns = sys::network_namespaces()[record.footprints.at(*network).inode];
    } else if (!wish_.jobs.empty()) {
        wish_.store = {};
    }
    if (!thread_.joinable()) {
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }
    changed_.notify_one();
}

void Teams::run(const std::stop_token& stop) {
    Delegation delegation;
    // One more step after the stop lets the jobs that have ended leave.
    for (bool is_last = false; !is_last;) {
        const auto next = std::chrono::steady_clock::now() + team::kPeriod;
        is_last = stop.stop_requested();
        std::unique_lock lock(mutex_);
        const Wish wish = wish_;
        lock.unlock();
        try {
            delegation.step(wish);
        } catch (const std::exception& error) {
            syslog(LOG_ERR, "%s", error.what());
        }
        lock.lock();
        if (delegation.is_idle() && wish_.jobs.empty()) {
            changed_.wait(lock, stop, [&] { return !wish_.jobs.empty(); });
        } else {
            changed_.wait_until(lock, stop, next, [] { return false; });
        }
    }
}

}  // namespace linmimd::host
