// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/store.h"

#include <fmt/core.h>

#include "lab/experiment.h"
#include "lab/job.h"
#include "model/result_json.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::bench {

namespace fs = std::filesystem;

Store::Store(fs::path folder, std::string kernel)
    : folder_(std::move(folder)), kernel_(std::move(kernel)) {
    const lab::GuestKernel guest = lab::GuestKernel::find(kernel_);
    release_ = guest.release();
    // The code alone, so that a changed comment does not discard hours of runs.
    const auto code = [&](const char* module) {
        return sys::run_checked({"objcopy", "-O", "binary", "-j", ".text", "-j", ".data", "-j",
                                 ".data..read_mostly", guest.module_folder() / "updates" / module,
                                 "/dev/stdout"});
    };
    law_version_ = code("tcp_linmimd.ko");
    marker_version_ = code("sch_raem.ko");
}

fs::path Store::folder_for(const Scenario& scenario, const Sender& sender) const {
    const std::string inputs = lab::job_to_json({scenario, sender.parameters}) + release_ +
                               sender.cc + sender.queue +
                               (sender.cc == "linmimd" ? law_version_ : "") +
                               (sender.queue.starts_with("raem") ? marker_version_ : "");
    return folder_ / scenario.name /
           fmt::format("{}-{:08x}", sender.name, std::hash<std::string>()(inputs) >> 32U);
}

bool Store::has(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const {
    return exists(folder_for(scenario, sender) / fmt::format("{}.json", seed));
}

void Store::measure(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const {
    const lab::Experiment experiment{
        {sender.cc}, {sender.queue}, sender.parameters, kernel_, {.seed = seed}};
    const Results results = lab::run_experiment(scenario, experiment, [](const std::string&) {});
    create_directories(folder_for(scenario, sender));
    sys::replace_file(folder_for(scenario, sender) / fmt::format("{}.json", seed),
                      results_to_json(results));
}

std::vector<Run> Store::runs(const Scenario& scenario, const Sender& sender) const {
    std::vector<Run> found;
    std::error_code none_yet;
    for (const auto& entry : fs::directory_iterator(folder_for(scenario, sender), none_yet)) {
        if (entry.path().extension() == ".json") {
            found.push_back(parse_results({entry.path(), sys::read_file(entry.path())}).runs.at(0));
        }
    }
    return found;
}

std::map<std::string, double> Store::packet_costs() const {
    const fs::path file =
        folder_ / fmt::format("packet-cost-{:08x}",
                              std::hash<std::string>()(release_ + marker_version_) >> 32U);
    if (!exists(file)) {
        const fs::path build = sys::install_prefix();
        create_directories(folder_);
        sys::replace_file(
            file, sys::run_checked({build / "bin/linmimd-lab", "shell", "--kernel", kernel_,
                                    "--with", build / "bench/packet-cost", "--", "packet-cost"}));
    }
    std::map<std::string, double> costs;
    for (const std::string& line : split(sys::read_setting(file), '\n')) {
        costs[split(line, ' ').at(0)] = std::stod(split(line, ' ').at(1));
    }
    return costs;
}

}  // namespace linmimd::bench
