// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/probe_output.h"

#include <fmt/core.h>

#include <set>

#include "model/json.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

constexpr std::string_view kAssumption =
    "all loss comes from full links, and those that paths cross in series lose evenly";

std::string_view name_of(probe::Stop stop) {
    constexpr std::array kNames{"running",    "converged",   "time limit",
                                "rate limit", "interrupted", "no path works"};
    return kNames.at(static_cast<std::size_t>(stop));
}

}  // namespace

probe::Sample ProbeOutput::sample(std::size_t path) const {
    return path < finding_.paths.size() ? finding_.paths[path] : probe::Sample{};
}

std::vector<std::string> ProbeOutput::errors() const {
    std::set<std::string> errors;
    for (const probe::Reading& reading : readings_) {
        errors.insert(printable(reading.error));
    }
    errors.erase("");
    return {errors.begin(), errors.end()};
}

std::string_view ProbeOutput::verdict() const {
    if (finding_.value >= *expect_) {
        return "met";
    }
    // A path that failed might have carried the rest.
    return finding_.bound && *finding_.bound < *expect_ && errors().empty() ? "not met"
                                                                            : "undecided";
}

int ProbeOutput::exit_status() const {
    if (finding_.stop == probe::Stop::kInterrupted || finding_.stop == probe::Stop::kNoPaths) {
        return 1;
    }
    if (expect_) {
        return verdict() == "met" ? 0 : verdict() == "not met" ? 3 : 4;
    }
    return errors().empty() ? 0 : 1;
}

std::string ProbeOutput::text() const {
    report::Table table({"source", "destination", "val", "Mbit/s", "loss"}, 2);
    for (std::size_t i = 0; i < paths_.size(); ++i) {
        const bool failed = !readings_[i].error.empty();
        table.add_row({paths_[i].src, paths_[i].dst, fmt::format("{:g}", paths_[i].val),
                       failed ? "failed" : report::fixed(sample(i).received().mbps(), 2),
                       failed ? "" : report::percent(sample(i).loss())});
    }
    std::string text =
        table.text() + fmt::format("\nTotal:       {:.2f} Mbit/s\n", finding_.total.mbps());
    if (finding_.value != finding_.total) {
        text += fmt::format("Value:       {:.2f} Mbit/s, which is what the bound is on\n",
                            finding_.value.mbps());
    }
    text += finding_.bound
                ? fmt::format("Upper bound: {:.2f} Mbit/s{}, if {}\n", finding_.bound->mbps(),
                              errors().empty() ? "" : " for the paths that work", kAssumption)
                : fmt::format("Upper bound: none, since {}\n", printable(finding_.why_no_bound));
    text +=
        fmt::format("Stopped:     {}, after {:.1f} s; the figures cover the last {:.1f} s\n",
                    name_of(finding_.stop), finding_.elapsed.count(), finding_.measured.count());
    return expect_ ? text + fmt::format("Expected:    {}: {}\n", format_rate(*expect_), verdict())
                   : text;
}

std::string ProbeOutput::json() const {
    Json document{
        {"total_mbps", finding_.total.mbps()},
        {"value_mbps", finding_.value.mbps()},
        {"upper_bound_mbps", finding_.bound ? Json(finding_.bound->mbps()) : Json()},
        {"assumption", kAssumption},
        {"upper_bound_if_even_mbps", finding_.bound ? Json(finding_.bound_if_even.mbps()) : Json()},
        {"why_no_bound", finding_.bound ? Json() : Json(finding_.why_no_bound)},
        {"converged", finding_.stop == probe::Stop::kConverged},
        {"stopped", name_of(finding_.stop)},
        {"elapsed_s", finding_.elapsed.count()},
        {"measured_s", finding_.measured.count()},
        {"expect", expect_ ? Json(verdict()) : Json()}};
    for (std::size_t i = 0; i < paths_.size(); ++i) {
        const probe::Sample path = sample(i);
        document["paths"].push_back(
            {{"src", paths_[i].src},
             {"dst", paths_[i].dst},
             {"val", paths_[i].val},
             {"rate_mbps", path.received().mbps()},
             {"packets", std::llround(readings_[i].counts.received)},
             {"loss", path.loss()},
             {"error", readings_[i].error.empty() ? Json() : Json(readings_[i].error)}});
    }
    return json_document(std::move(document));
}

}  // namespace linmimd::cli
