// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/job_output.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/text.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

// Jobs beyond this are only counted, so that the series are bounded.
constexpr std::size_t kMostSeries = 1024;

Json traffic_to_json(const host::Job::Traffic& traffic) {
    return {{"bytes", static_cast<std::uint64_t>(traffic.bytes)},
            {"rate_mbps", traffic.rate.mbps()},
            {"bid", traffic.bid},
            {"unmet", traffic.unmet}};
}

}  // namespace

std::string label_of(const host::Job& job) {
    return job.name.empty() ? std::to_string(job.id) : job.name;
}

Json terms_to_json(const Terms& terms) {
    const auto rate = [](Rate term) { return term > Rate{} ? Json(term.mbps()) : Json(); };
    return {{"val", terms.val_in_force()},
            {"min_mbps", rate(terms.min)},
            {"max_mbps", rate(terms.max)},
            {"weight_mbps", rate(terms.weight)},
            {"receiver_may_raise", terms.receiver_may_raise}};
}

Json job_to_json(const host::Job& job) {
    const bool timed = job.terms.size > 0;
    Json object = terms_to_json(job.terms);
    object.update(
        {{"id", job.id},
         {"name", job.name},
         {"kind", kind_name(job.kind())},
         {"size_bytes", timed ? Json(static_cast<std::uint64_t>(job.terms.size)) : Json()},
         {"deadline", timed ? Json(format_local(job.terms.deadline.wall())) : Json()},
         {"missed_deadline", job.has_missed_deadline()},
         {"guarantee_mbps", job.sent.min.mbps()},
         {"unmet", job.is_unmet()},
         {"bound", job.bound},
         {"sockets", job.sockets},
         {"sent", traffic_to_json(job.sent)},
         {"received", traffic_to_json(job.received)}});
    return object;
}

std::string jobs_to_text(const std::vector<host::Job>& jobs) {
    report::Table table(
        {"job", "name", "kind", "terms", "val", "sockets", "out Mbit/s", "in Mbit/s", "bid"}, 4);
    std::string notes;
    for (const host::Job& job : jobs) {
        const std::string terms = job.terms.text();
        const host::Job::Traffic& faster =
            job.received.rate > job.sent.rate ? job.received : job.sent;
        table.add_row({std::to_string(job.id), job.name, std::string(kind_name(job.kind())),
                       terms.empty() ? "-" : terms, fmt::format("{:g}", job.terms.val_in_force()),
                       std::to_string(job.sockets), report::fixed(job.sent.rate.mbps(), 2),
                       report::fixed(job.received.rate.mbps(), 2),
                       fmt::format("{:.2g}", faster.bid)});
        if (job.has_missed_deadline()) {
            notes +=
                fmt::format("\nlate: the deadline of job {} has passed with {:.4g} MB to go\n",
                            printable(label_of(job)), (job.terms.size - job.busier().bytes) / 1e6);
        }
        if (job.is_unmet()) {
            const host::Job::Traffic& short_one = job.sent.unmet ? job.sent : job.received;
            notes += fmt::format(
                "\nunmet: the guarantee of job {} is not being met: it gets {:.2f} of {:.2f} "
                "Mbit/s\n  cure: {}\n",
                printable(label_of(job)), short_one.rate.mbps(), short_one.min.mbps(),
                job.bound ? "have root set the terms, since the administrator's cap holds their bid"
                          : "see to any obstacle of its flows; failing that, the guarantees on its "
                            "path do not fit");
        }
    }
    return jobs.empty() ? "" : "\n" + table.text() + notes;
}

void add_jobs(report::Exposition& out, std::vector<host::Job> jobs) {
    using host::Job;
    out.metric("linmimd_jobs", "Jobs, those with no series of their own included.");
    out.sample(static_cast<double>(jobs.size()));
    out.metric("linmimd_jobs_unmet", "Those whose guarantee is not being met.");
    out.sample(static_cast<double>(std::ranges::count_if(jobs, &Job::is_unmet)));
    std::stable_partition(jobs.begin(), jobs.end(),
                          [](const Job& job) { return !job.terms.is_plain(); });
    jobs.resize(std::min(jobs.size(), kMostSeries));

    // Prometheus keeps the label "job" for itself.
    const auto labels = [](const Job& job) {
        return report::Exposition::Labels{{"id", std::to_string(job.id)}, {"name", job.name}};
    };
    const auto by_job = [&](const char* name, const char* help, const auto& read) {
        out.metric(std::string("linmimd_job_") + name, help);
        for (const Job& job : jobs) {
            out.sample(read(job), labels(job));
        }
    };
    const auto by_direction = [&](const char* name, const char* help, const auto& read) {
        out.metric(std::string("linmimd_job_") + name, help);
        for (const Job& job : jobs) {
            for (const auto& [direction, traffic] :
                 {std::pair("out", job.sent), {"in", job.received}}) {
                report::Exposition::Labels all = labels(job);
                all.emplace_back("direction", direction);
                out.sample(read(traffic), all);
            }
        }
    };
    const auto term = [](Rate Terms::*field) {
        return [=](const Job& job) { return (job.terms.*field).bytes_per_second(); };
    };
    by_job("val", "Its value.", [](const Job& job) { return job.terms.val_in_force(); });
    by_job("min_bytes_per_second", "Its guarantee, with its deadline's; 0 for none.",
           [](const Job& job) { return job.sent.min.bytes_per_second(); });
    by_job("max_bytes_per_second", "Its cap; 0 for none.", term(&Terms::max));
    by_job("weight_bytes_per_second", "Its weight; 0 for none.", term(&Terms::weight));
    by_job("size_bytes", "What it is to move by its deadline; 0 for none.",
           [](const Job& job) { return job.terms.size; });
    by_job("deadline_timestamp_seconds", "That deadline.", [](const Job& job) {
        return Seconds(job.terms.deadline.wall().time_since_epoch()).count();
    });
    by_job("missed_deadline", "Whether that has passed, with some of the size still to go.",
           [](const Job& job) { return job.has_missed_deadline() ? 1.0 : 0.0; });
    by_job("unmet", "Whether its guarantee is not being met.",
           [](const Job& job) { return job.is_unmet() ? 1.0 : 0.0; });
    by_direction("bytes_total", "Its goodput so far.",
                 [](const Job::Traffic& traffic) { return traffic.bytes; });
    by_direction("rate_bytes_per_second", "Its goodput.",
                 [](const Job::Traffic& traffic) { return traffic.rate.bytes_per_second(); });
    by_direction("bid", "What it bids, in units of value.",
                 [](const Job::Traffic& traffic) { return traffic.bid; });
}

void add_ended_jobs(report::Exposition& out, const std::vector<host::EndedJob>& jobs) {
    using host::EndedJob;
    // A number may have come again.
    std::map<std::uint32_t, EndedJob> latest;
    for (const EndedJob& job : jobs) {
        latest[job.id] = job;
    }
    const auto by_job = [&](const char* name, const char* help, const auto& field) {
        out.metric(std::string("linmimd_ended_job_") + name, help);
        for (const auto& [id, job] : latest) {
            out.sample(job.*field, {{"id", std::to_string(id)}, {"name", job.name}});
        }
    };
    by_job("timestamp_seconds", "When a job of `run` ended, within the last hour.",
           &EndedJob::time);
    by_job("sent_bytes", "What it sent.", &EndedJob::sent_bytes);
    by_job("received_bytes", "What it received.", &EndedJob::received_bytes);
    by_job("missed_deadline", "Whether it ended after its deadline.", &EndedJob::missed_deadline);
}

}  // namespace linmimd::cli
