// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/jobs.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <thread>

#include "host/sender/sender.h"
#include "model/input_error.h"
#include "model/text.h"
#include "sys/own_options.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

Job::Traffic read_traffic(const linmimd_job_traffic& traffic) {
    return {static_cast<double>(traffic.bytes),
            Rate::from_bytes(static_cast<double>(traffic.rate)),
            Rate::from_bytes(static_cast<double>(traffic.min)),
            traffic.bid_ppm / 1e6,
            traffic.unmet != 0,
            traffic.hungry != 0};
}

linmimd_job_entry request(linmimd_job_op op, std::uint32_t id, const Terms& terms = {}) {
    linmimd_job_entry entry{};
    entry.id = id;
    entry.op = op;
    entry.terms = terms.to_abi();
    return entry;
}

}  // namespace

std::string_view kind_name(JobKind kind) {
    return kind == JobKind::kRule ? "rule" : kind == JobKind::kRun ? "run" : "socket";
}

std::runtime_error job_error(int code) {
    switch (code) {
        case EPERM:
            return std::runtime_error("cannot set a job's terms: not permitted; run it as root");
        case ENOPROTOOPT:
            return std::runtime_error(
                "the sender that is loaded is from an older release; reload it, or restart the "
                "host");
        case EINVAL:
            return std::runtime_error(
                "the sender refuses these terms: they are out of range, or it is from an older "
                "release and must be reloaded");
        case ETIME:
            return std::runtime_error("the deadline has passed");
        case ESRCH:
            return std::runtime_error("the job has ended");
        default:
            return std::runtime_error("cannot set a job's terms: " +
                                      std::generic_category().message(code));
    }
}

JobTable::JobTable() : socket_(sys::open_socket(AF_INET, SOCK_STREAM)) {
    // To list jobs or end them is no reason to load the module.
    if (running_sender() != Sender::kNone) {
        setsockopt(socket_.get(), IPPROTO_TCP, TCP_CONGESTION, LINMIMD_CC_NAME,
                   sizeof(LINMIMD_CC_NAME));
    }
}

int JobTable::ask(const linmimd_job_entry& entry) const {
    // BPF waits neither for a job's lock nor for its allocator, which may be refilled only at a
    // tick.
    for (int tries = 0;; ++tries) {
        const int code = sys::try_own_option(socket_, LINMIMD_JOB_ADMIN, entry);
        if ((code != ENOBUFS && code != EBUSY) || tries == 20) {
            return code;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(tries));
    }
}

std::optional<Job> JobTable::first_from(std::uint32_t id) const {
    linmimd_job_entry entry = request(LINMIMD_JOB_SEEK, id);
    std::ignore = ask(entry);
    if (linmimd_get(socket_.get(), LINMIMD_JOB_ADMIN, &entry, sizeof(entry)) != 0) {
        return std::nullopt;
    }
    return Job{.id = entry.id,
               .name = entry.name,
               .terms = Terms::from_abi(entry.terms),
               .bound = (entry.terms.flags & LINMIMD_BOUND) != 0,
               .kept = entry.kept != 0,
               .keeper = entry.keeper,
               .sockets = entry.sockets,
               .sent = read_traffic(entry.sent),
               .received = read_traffic(entry.received)};
}

std::vector<Job> JobTable::list() const {
    std::vector<Job> jobs;
    for (auto job = first_from(0); job; job = first_from(job->id + 1)) {
        jobs.push_back(*job);
    }
    return jobs;
}

std::optional<Job> JobTable::find(std::uint32_t id) const {
    const auto job = first_from(id);
    return job && job->id == id ? job : std::nullopt;
}

Job JobTable::named(const std::string& name) const {
    std::vector<Job> jobs = list();
    std::erase_if(jobs, [&](const Job& job) {
        return std::to_string(job.id) != name && (job.name != name || !job.kept);
    });
    if (jobs.size() != 1) {
        throw InputError(
            jobs.empty()
                ? fmt::format("there is no job {}; list them with: linmimd flows", quote(name))
                : fmt::format("{} jobs are named {}; give the number of one, from: linmimd flows",
                              jobs.size(), quote(name)));
    }
    return jobs[0];
}

std::uint32_t JobTable::free_number(JobKind kind) const {
    const std::uint32_t first = kind == JobKind::kRule ? LINMIMD_RULE_JOBS : LINMIMD_RUN_JOBS;
    const std::uint32_t count =
        (kind == JobKind::kRule ? LINMIMD_RUN_JOBS : LINMIMD_SOCKET_JOBS) - first;
    // From a random place, since a program may still name a job that went with an earlier module.
    const std::uint32_t offset = std::random_device()() % count;
    for (std::uint32_t tried = 0; tried < count; ++tried) {
        if (const std::uint32_t id = first + (offset + tried) % count; !find(id)) {
            return id;
        }
    }
    throw std::runtime_error(fmt::format("the host has {} such jobs, which is the limit", count));
}

void JobTable::add(std::uint32_t id, const std::string& name, const Terms& terms,
                   std::uint64_t keeper) const {
    linmimd_job_entry entry = request(LINMIMD_JOB_ADD, id, terms);
    name.copy(entry.name, sizeof(entry.name) - 1);
    entry.keeper = keeper;
    if (const int code = ask(entry); code != 0) {
        throw job_error(code);
    }
}

void JobTable::change(std::uint32_t id, const Terms& terms) const {
    if (const int code = ask(request(LINMIMD_JOB_CHANGE, id, terms)); code != 0) {
        throw job_error(code);
    }
}

void JobTable::end(std::uint32_t id) const {
    std::ignore = ask(request(LINMIMD_JOB_END, id));
}

void JobTable::announce_policy() const {
    std::ignore = ask(request(LINMIMD_POLICY_CHANGED, 0));
}

}  // namespace linmimd::host
