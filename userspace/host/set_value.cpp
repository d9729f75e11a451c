// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/set_value.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include "host/agent/change.h"
#include "host/agent/teams.h"
#include "host/cgroup.h"
#include "host/net_classes.h"
#include "host/run.h"
#include "host/shaper/shaper.h"
#include "model/input_error.h"
#include "sys/files.h"
#include "sys/own_options.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

std::runtime_error not_permitted() {
    return std::runtime_error(
        "cannot reach the sockets of another process: not permitted; run it as root");
}

// Processes come and go while we look, so errors here only mean that there is nothing to see.
std::vector<int> numbered_entries(const fs::path& folder) {
    std::vector<int> numbers;
    std::error_code gone;
    for (fs::directory_iterator entry(folder, gone); !gone && entry != fs::directory_iterator();
         entry.increment(gone)) {
        if (const std::string name = entry->path().filename(); std::isdigit(name[0]) != 0) {
            numbers.push_back(std::stoi(name));
        }
    }
    return numbers;
}

std::vector<pid_t> family_of(pid_t ancestor) {
    if (!fs::exists(fmt::format("/proc/{}", ancestor))) {
        throw std::runtime_error(
            fmt::format("there is no process {}; list them with: ps ax", ancestor));
    }
    std::multimap<pid_t, pid_t> children;
    for (const pid_t pid : numbered_entries("/proc")) {
        try {
            // "PID (NAME) STATE PARENT ...", where NAME may hold anything.
            const std::string stat = sys::read_file(fmt::format("/proc/{}/stat", pid));
            children.emplace(std::stoi(stat.substr(stat.rfind(')') + 4)), pid);
        } catch (const std::exception&) {
            continue;
        }
    }
    std::vector<pid_t> family{ancestor};
    for (std::size_t i = 0; i < family.size(); ++i) {
        for (auto [child, end] = children.equal_range(family[i]); child != end; ++child) {
            family.push_back(child->second);
        }
    }
    return family;
}

struct Holder {
    pid_t pid;
    int fd;
};

struct Socket {
    Connection flow;
    int flows = 0;  // that match; the subflows of an MPTCP socket all show its inode
    std::vector<Holder> holders{};
};

// A socket, and the holder from which to borrow it.
struct Loan {
    Holder holder;
    const Socket* socket;

    // Empty if the process has closed it since.
    [[nodiscard]] sys::Fd borrow() const {
        const sys::Fd process = sys::Fd::process(holder.pid);
        sys::Fd copy(
            process ? static_cast<int>(syscall(SYS_pidfd_getfd, process.get(), holder.fd, 0)) : -1);
        if (!copy && errno == EPERM) {
            throw not_permitted();
        }
        struct stat status {};
        const bool same = fstat(copy.get(), &status) == 0 && S_ISSOCK(status.st_mode) &&
                          status.st_ino == socket->flow.inode;
        return same ? std::move(copy) : sys::Fd();
    }
};

// The matching sockets that the chosen processes hold, each with all of its holders.
std::vector<Socket> find_sockets(const ValueChange& change) {
    std::unordered_map<std::string, Socket> wanted;
    for_each_connection([&](const Connection& flow) {
        if (flow.inode != 0 && change.filter.matches(flow)) {
            ++wanted.try_emplace(fmt::format("socket:[{}]", flow.inode), Socket{flow})
                  .first->second.flows;
        }
    });
    const std::vector<pid_t> everyone = numbered_entries("/proc");
    const std::vector<pid_t> family = change.pid != 0 ? family_of(change.pid) : everyone;
    const std::set<pid_t> chosen(family.begin(), family.end());
    bool some_hidden = false;
    for (const pid_t pid : everyone) {
        const fs::path folder = fmt::format("/proc/{}/fd", pid);
        some_hidden = some_hidden || (chosen.contains(pid) && access(folder.c_str(), R_OK) != 0 &&
                                      errno == EACCES);
        for (const int fd : numbered_entries(folder)) {
            std::error_code gone;
            const auto found = wanted.find(fs::read_symlink(folder / std::to_string(fd), gone));
            if (found != wanted.end()) {
                found->second.holders.push_back({pid, fd});
            }
        }
    }
    std::vector<Socket> sockets;
    for (auto& [name, socket] : wanted) {
        if (std::ranges::any_of(socket.holders, [&](const Holder& holder) {
                return chosen.contains(holder.pid);
            })) {
            sockets.push_back(std::move(socket));
        } else if (some_hidden) {
            throw not_permitted();
        }
    }
    return sockets;
}

// Groups the sockets by the classes from within which they must be borrowed. A shared socket has
// those of the holder that moved or received it last. The kernel shows only the class id, so among
// holders that agree with it, take one that was put in a net_prio cgroup.
std::map<NetClasses, std::vector<Loan>> plan_loans(const std::vector<Socket>& sockets) {
    std::map<pid_t, std::optional<NetClasses>> known;
    std::map<NetClasses, std::vector<Loan>> loans;
    for (const Socket& socket : sockets) {
        std::map<NetClasses, Holder> choices;
        for (const Holder& holder : socket.holders) {
            if (!known.contains(holder.pid)) {
                known[holder.pid] = NetClasses::of(holder.pid);
            }
            if (const auto& classes = known[holder.pid]) {
                choices.emplace(*classes, holder);
            }
        }
        const auto best = std::ranges::max_element(choices, {}, [&](const auto& choice) {
            return std::pair(choice.first.class_id() == socket.flow.class_id,
                             choice.first.net_prio != "/");
        });
        if (best != choices.end()) {
            loans[best->first].push_back({best->second, &socket});
        }
    }
    return loans;
}

// For the first socket, `founded` is 0, and is then set.
void move_to_job(const sys::Fd& socket, const Terms& terms, __u32& founded) {
    const linmimd_terms abi = terms.to_abi();
    // A socket that had made a job would change that one, for those that stay in it too.
    if (sys::try_own_option(socket, LINMIMD_JOB, founded) != 0 ||
        (founded == 0 && sys::try_own_option(socket, LINMIMD_TERMS, abi) != 0)) {
        throw job_error(errno);
    }
    founded = sys::get_own_option(socket, LINMIMD_JOB);
}

struct Gift {
    std::optional<double> val;
    std::optional<Terms> new_job{};
    __u32 founded = 0;
    std::optional<Shaper> shaper{};  // which would keep a flow under its old job's cap
};

void give(const Loan& loan, Gift& gift, ValueOutcome& outcome) {
    const sys::Fd socket = loan.borrow();
    if (!socket) {
        return;
    }
    if (sys::stream_protocol(socket) == IPPROTO_MPTCP) {
        outcome.mptcp_subflows += loan.socket->flows;
        return;
    }
    if (!loan.socket->flow.is_linmimd) {
        setsockopt(socket.get(), IPPROTO_TCP, TCP_CONGESTION, LINMIMD_CC_NAME,
                   sizeof(LINMIMD_CC_NAME));
    }
    if (sys::congestion_control(socket) != LINMIMD_CC_NAME) {
        ++outcome.other_algorithm;
        return;
    }
    if (gift.new_job) {
        // It keeps the value that its old job gave it.
        const auto val = sys::get_own_option(socket, LINMIMD_VAL);
        move_to_job(socket, *gift.new_job, gift.founded);
        if (gift.shaper) {
            gift.shaper->exempt(socket);
        }
        if (loan.socket->flow.job != 0 && gift.new_job->weight == Rate{} && val > 1) {
            sys::set_own_option(socket, LINMIMD_VAL, val, "LINMIMD_VAL");
        }
    }
    ++outcome.changed;
    if (gift.val) {
        const __u32 val = val_to_ppm(*gift.val);
        sys::set_own_option(socket, LINMIMD_VAL, val, "LINMIMD_VAL");
        outcome.capped += sys::get_own_option(socket, LINMIMD_VAL) < val ? 1 : 0;
    }
}

// A team's rates are in the record, from which the agent gives the job its part. Returns whether
// the job has a team.
bool change_team(const Job& job, const TermsChange& change) {
    Change host;
    const auto teams = team_jobs(host.record);
    const auto found = teams.find(job.id);
    if (found == teams.end()) {
        return false;
    }
    if (job.kind() == JobKind::kRule) {
        throw InputError("the rates of a rule's team are those of the policy; apply a new one");
    }
    const Terms terms = change.applied_to(found->second.terms);
    terms.check(job.busier().bytes);
    check_team(found->second.team, terms);
    host.record.jobs.at(job.id).terms = terms;
    host.commit({});
    return true;
}

std::optional<Job> job_meant(const ValueChange& change, const std::vector<Socket>& sockets) {
    const JobTable table;
    if (change.pid != 0 && !change.filtered && geteuid() == 0) {
        if (const std::uint32_t id = job_run_as(change.pid); id != 0) {
            return table.find(id);
        }
    }
    if (change.terms.is_plain() || sockets.empty()) {
        return std::nullopt;
    }
    const auto job = table.find(sockets[0].flow.job);
    const bool is_whole = job && job->sockets == sockets.size() &&
                          std::ranges::all_of(sockets, [&](const Socket& socket) {
                              return socket.flow.job == job->id;
                          });
    return is_whole ? job : std::nullopt;
}

}  // namespace

Job change_job(const Job& job, TermsChange change) {
    if (job.kept && (change.min || change.max || change.weight) && change_team(job, change)) {
        change.min = change.max = change.weight = std::nullopt;
    }
    Terms terms = change.applied_to(job.terms);
    // Or, without its weight, its flows would have the value that is for when the rule has gone.
    if (job.kind() == JobKind::kRule && job.terms.val_in_force() == 0) {
        terms.val = terms.val_in_force();
    }
    terms.check(job.busier().bytes);
    const JobTable table;
    table.change(job.id, terms);
    // The shaper has a copy of the cap.
    if (job.kept && terms.max != job.terms.max) {
        Change().commit({});
    }
    return table.find(job.id).value_or(job);
}

ValueOutcome set_value(const ValueChange& change) {
    std::vector<Socket> sockets = find_sockets(change);
    ValueOutcome outcome;
    outcome.other_algorithm = static_cast<int>(std::erase_if(sockets, [&](const Socket& socket) {
        return !socket.flow.is_linmimd && !change.switch_others;
    }));
    const std::optional<Job> job = job_meant(change, sockets);
    Gift gift{change.terms.val};
    if (!job && !change.terms.is_plain()) {
        gift.new_job.emplace(change.terms.applied_to({})).check();
        gift.shaper = geteuid() == 0 ? Shaper::find() : std::nullopt;
    }
    const auto plan = plan_loans(sockets);
    const auto for_each_loan = [&](const auto& visit) {
        for (const auto& group : plan) {
            group.first.as_member([&] { std::ranges::for_each(group.second, visit); });
        }
    };
    // A first pass meets any refusal. It keeps no socket, as there may be more than we may open.
    for_each_loan([](const Loan& loan) { (void)loan.borrow(); });
    if (job) {
        outcome.job = change_job(*job, change.terms);
    }
    for_each_loan([&](const Loan& loan) { give(loan, gift, outcome); });
    if (gift.founded != 0) {
        outcome.job = JobTable().find(gift.founded);
    }
    return outcome;
}

}  // namespace linmimd::host
