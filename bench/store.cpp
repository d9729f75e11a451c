// SPDX-License-Identifier: GPL-2.0-or-later
#include "bench/store.h"

#include <fmt/core.h>

#include "lab/experiment.h"
#include "lab/job.h"
#include "model/result_json.h"
#include "model/starts.h"
#include "plan/optimum.h"
#include "sys/files.h"

namespace linmimd::bench {

namespace {

namespace fs = std::filesystem;

std::string digest(const std::string& bytes) {
    return fmt::format("{:016x}", std::hash<std::string>()(bytes));
}

}  // namespace

Store::Store(fs::path folder, const std::map<lab::Engine, std::string>& kernels)
    : folder_(std::move(folder)),
      bpf_law_(digest(sys::read_file(sys::install_prefix() / "bin/linmimd"))) {
    const fs::path helpers = sys::install_prefix() / "lib/linmimd";
    // The guest's program holds the eBPF marker.
    const std::string lab =
        sys::read_file(helpers / "linmimd-guest") + sys::read_file(helpers / "q_raem.so");
    for (const auto& [engine, choice] : kernels) {
        const lab::GuestKernel kernel = lab::GuestKernel::find(choice, engine);
        const fs::path modules = kernel.module_folder() / "updates";
        guests_[engine] = {choice, kernel.release(), digest(lab + sys::read_file(kernel.image())),
                           digest(sys::read_file(modules / "tcp_linmimd.ko")),
                           digest(sys::read_file(modules / "sch_raem.ko"))};
    }
}

fs::path Store::folder_for(const Scenario& scenario, const Sender& sender) const {
    const Guest& guest = guests_.at(sender.engine);
    // Even beside other senders the sender's hook runs, and QEMU's clock counts that.
    const bool uses_law = sender.cc == "linmimd" || sender.engine == lab::Engine::kQemu;
    const std::string& law = sender.form == lab::Sender::kBpf ? bpf_law_ : guest.law;
    const std::string inputs = lab::job_to_json({scenario, sender.parameters}) + guest.lab +
                               sender.cc + sender.queue + (uses_law ? law : "") +
                               (sender.queue == "raem" ? guest.marker : "");
    return folder_ / scenario.name / (sender.name + "-" + digest(inputs));
}

bool Store::has(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const {
    return exists(folder_for(scenario, sender) / fmt::format("{}.json", seed));
}

void Store::measure(const Scenario& scenario, const Sender& sender, std::uint64_t seed) const {
    const lab::Experiment experiment{
        {sender.cc},    {sender.queue}, sender.parameters, guests_.at(sender.engine).kernel,
        {.seed = seed}, sender.engine,  sender.form};
    const auto start = std::chrono::steady_clock::now();
    Results results = lab::run_experiment(scenario, experiment, [](const std::string&) {});
    results.runs[0].figures["real_s"] = Seconds(std::chrono::steady_clock::now() - start).count();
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
    // The scoring is this program's code, and so is done again.
    for (Run& run : found) {
        plan::Optimum(with_lab_starts(scenario, run.seed)).score(run);
    }
    return found;
}

}  // namespace linmimd::bench
