// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/job_admin.h>

#include <optional>
#include <string>
#include <vector>

#include "model/terms.h"
#include "sys/fd.h"

namespace linmimd::host {

enum class JobKind { kRule, kRun, kSocket };

struct Job {
    struct Traffic {
        double bytes = 0;
        Rate rate{};
        Rate min{};  // in force, with the deadline's
        double bid = 0;
        bool unmet = false;
        bool is_hungry = false;
    };

    std::uint32_t id = 0;
    std::string name;
    Terms terms;
    bool bound = false;  // by max_unprivileged_val_ppm
    bool kept = false;   // its rule or command is still there
    std::uint64_t keeper = 0;
    std::uint32_t sockets = 0;
    Traffic sent;
    Traffic received;

    [[nodiscard]] JobKind kind() const {
        return id >= LINMIMD_SOCKET_JOBS ? JobKind::kSocket
               : id >= LINMIMD_RUN_JOBS  ? JobKind::kRun
                                         : JobKind::kRule;
    }
    // The direction that its size counts.
    [[nodiscard]] const Traffic& busier() const {
        return received.bytes > sent.bytes ? received : sent;
    }
    [[nodiscard]] bool is_unmet() const { return sent.unmet || received.unmet; }
    [[nodiscard]] bool has_missed_deadline() const {
        return busier().bytes < terms.size && terms.deadline.has_passed();
    }
};

std::string_view kind_name(JobKind kind);

// The jobs of the whole host.
class JobTable {
public:
    JobTable();

    [[nodiscard]] std::vector<Job> list() const;
    [[nodiscard]] std::optional<Job> find(std::uint32_t id) const;
    // By number or by name. Throws InputError unless there is just one.
    [[nodiscard]] Job named(const std::string& name) const;

    [[nodiscard]] std::uint32_t free_number(JobKind kind) const;
    void add(std::uint32_t id, const std::string& name, const Terms& terms,
             std::uint64_t keeper = 0) const;
    void change(std::uint32_t id, const Terms& terms) const;
    // It lasts while it has connections, and gets no new ones.
    void end(std::uint32_t id) const;
    // Has running connections ask the policy again.
    void announce_policy() const;

private:
    [[nodiscard]] std::optional<Job> first_from(std::uint32_t id) const;
    // Returns 0 or errno.
    [[nodiscard]] int ask(const linmimd_job_entry& entry) const;

    sys::Fd socket_;
};

// The message for an errno of the options for jobs.
std::runtime_error job_error(int code);

}  // namespace linmimd::host
