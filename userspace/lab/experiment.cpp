// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/experiment.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <numeric>
#include <set>

#include "lab/guest_image.h"
#include "lab/job.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/result_json.h"
#include "model/starts.h"
#include "plan/optimum.h"
#include "sys/parallel.h"

namespace linmimd::lab {
namespace {

void check_size(const Scenario& scenario) {
    constexpr std::size_t kMostNodes = 250;
    constexpr std::size_t kMostLinks = 1000;
    constexpr std::size_t kMostFlows = 2000;
    constexpr Seconds kLongest(3600);
    if (scenario.nodes.size() > kMostNodes || scenario.links.size() > kMostLinks ||
        scenario.flows.size() > kMostFlows || scenario.duration > kLongest) {
        throw InputError(fmt::format(
            "the scenario is too large for the VM, which takes {} nodes, {} links, {} flows and {}",
            kMostNodes, kMostLinks, kMostFlows, format_time(kLongest)));
    }
    constexpr double kMostTransfers = 1e6;
    double transfers = 0;
    std::size_t connections = 0;
    for (const Flow& flow : scenario.flows) {
        if (flow.workload) {
            transfers += scenario.transfers_per_second(flow) * (flow.stop - flow.start).count();
            connections += flow.workload->connections;
        }
    }
    if (transfers > kMostTransfers || connections > kMostFlows) {
        throw InputError(
            fmt::format("the scenario has about {:.0f} transfers and {} standing connections, and "
                        "the VM takes {:.0f} and {}",
                        transfers, connections, kMostTransfers, kMostFlows));
    }
}

std::vector<std::string> checked_ccs(const Scenario& scenario, const Experiment& experiment,
                                     const GuestKernel& kernel) {
    std::set<std::string> ccs;
    for (const std::string& sender : experiment.ccs) {
        ccs.insert(split(sender, '+')[0]);
    }
    for (const Flow& flow : scenario.flows) {
        ccs.insert({flow.cc, flow.receiver_cc});
    }
    for (const auto& [name, value] : experiment.parameters) {
        ccs.insert(peer_of(name));
    }
    ccs.erase("");
    ccs.erase("reno");  // part of TCP itself
    for (const std::string& cc : ccs) {
        if (!kernel.has_module("tcp_" + cc)) {
            throw InputError(fmt::format("Linux {} has no congestion control named {}",
                                         kernel.release(), quote(cc)));
        }
    }
    return {ccs.begin(), ccs.end()};
}

void check_parameters(const Experiment& experiment, const GuestKernel& kernel) {
    const std::vector<std::string> known = kernel.module_parameters("tcp_linmimd");
    for (const auto& [name, value] : experiment.parameters) {
        if (peer_of(name).empty() && std::ranges::count(known, name) == 0) {
            throw InputError(fmt::format("unknown module parameter {}; choose from {}", quote(name),
                                         join(known, ", ")));
        }
    }
}

struct Case {
    std::string cc;
    std::string queue;
    Job job;
};

// The scenario with the starts that one seed gives it.
struct Draw {
    Draw(const Scenario& pattern, std::uint64_t seed) : scenario(with_lab_starts(pattern, seed)) {}

    Scenario scenario;
    plan::Optimum optimum{scenario};
};

// The cases of each cc and queue follow one another, in the order of the draws.
std::vector<Case> make_cases(const std::deque<Draw>& draws, const Experiment& experiment,
                             Engine engine) {
    std::vector<Case> cases;
    for (const std::string& sender : experiment.ccs) {
        const std::vector<std::string> parts = split(sender, '+');
        const std::string& cc = parts[0];
        for (const std::string& queue : parts.size() > 1            ? std::vector{parts[1]}
                                        : experiment.queues.empty() ? std::vector<std::string>{""}
                                                                    : experiment.queues) {
            for (std::size_t i = 0; i < draws.size(); ++i) {
                const Scenario settled = draws[i].scenario.with(cc, queue);
                cases.push_back(
                    {cc,
                     settled.queue_names(),
                     {settled, experiment.parameters, experiment.machine.seed + i, engine}});
            }
        }
    }
    return cases;
}

// Room for the packets in flight, several times over for those that wait behind a loss, and for
// what each flow has ready to send. Pages that the guest never touches cost the host little.
unsigned memory_mib_for(const Scenario& scenario) {
    constexpr double kBytesPerPacket = 16384;
    constexpr double kMostMib = 16384;
    Seconds longest{};
    double bytes = 0;
    for (const Flow& flow : scenario.flows) {
        longest = std::max(longest, scenario.round_trip_range(flow).second);
        bytes += (flow.workload ? 64 : 8) * chunk_bytes(scenario, flow);
    }
    for (const Hop hop : scenario.loaded_hops()) {
        const double per_second = scenario.peak_rate(hop).bytes_per_second() / kFrameBytes;
        bytes +=
            kBytesPerPacket * std::min(per_second * longest.count() + scenario.link(hop).buffer,
                                       per_second * scenario.duration.count());
    }
    return static_cast<unsigned>(std::min(512 + bytes / (1U << 20U), kMostMib));
}

Run run_case(const Case& chosen, const GuestKernel& kernel, Initramfs image, Machine machine,
             const std::function<void(Seconds)>& progress, const std::stop_token& stop) {
    image.add_text("/job.json", job_to_json(chosen.job));
    std::string out;
    std::string err;
    const auto read_output = [&](std::string_view text) {
        out += text;
        while (out.starts_with(kProgressPrefix) && out.find('\n') != std::string::npos) {
            progress(Seconds(std::stod(out.substr(kProgressPrefix.size()))));
            out.erase(0, out.find('\n') + 1);
        }
    };
    machine.seed = chosen.job.seed;
    if (machine.memory_mib == 0) {
        machine.memory_mib = memory_mib_for(chosen.job.scenario);
    }
    const int status = run_job(kernel, image, machine,
                               {read_output, [&](std::string_view text) { err += text; }}, stop);
    if (status == 2) {
        throw InputError(std::string(trim(err)));
    }
    if (status != 0) {
        throw std::runtime_error(fmt::format("the run of {} with {} failed in the guest: {}",
                                             chosen.cc, chosen.queue, trim(err)));
    }
    Run run = parse_results({"the guest's answer", out}).runs.at(0);
    run.cc = chosen.cc;
    run.queue = chosen.queue;
    run.engine = engine_name(kernel.engine());
    run.kernel = kernel.release();
    run.seed = machine.seed;
    return run;
}

}  // namespace

Results run_experiment(const Scenario& scenario, const Experiment& experiment,
                       const std::function<void(const std::string&)>& progress) {
    check_size(scenario);
    scenario.require_plain_flows();
    const GuestKernel kernel =
        GuestKernel::find(experiment.kernel, experiment.engine, experiment.sender);
    check_engine_suits(scenario, kernel.engine());
    check_parameters(experiment, kernel);
    const Initramfs image =
        base_image(kernel, experiment.sender, checked_ccs(scenario, experiment, kernel));
    std::deque<Draw> draws;
    for (unsigned i = 0; i < experiment.seeds; ++i) {
        draws.emplace_back(scenario, experiment.machine.seed + i);
    }
    const std::vector<Case> cases = make_cases(draws, experiment, kernel.engine());

    const auto start = std::chrono::steady_clock::now();
    std::mutex mutex;
    std::vector<double> done(cases.size());
    const auto report = [&](std::size_t index, Seconds time) {
        const std::scoped_lock lock(mutex);
        done[index] = time / scenario.duration;
        const double share =
            std::reduce(done.begin(), done.end()) / static_cast<double>(done.size());
        progress(fmt::format("{}: {:.0f}% of {} run{}{}", scenario.name, 100 * share, done.size(),
                             done.size() == 1 ? "" : "s",
                             time_left(std::chrono::steady_clock::now() - start, share)));
    };
    Results results{scenario.name, scenario.duration.count(), scenario.warmup.count(),
                    std::vector<Run>(cases.size())};
    report(0, Seconds(0));
    sys::parallel_for(cases.size(), experiment.jobs,
                      [&](std::size_t i, const std::stop_token& stop) {
                          results.runs[i] = run_case(
                              cases[i], kernel, image, experiment.machine,
                              [&](Seconds time) { report(i, time); }, stop);
                          draws[i % draws.size()].optimum.score(results.runs[i]);
                      });
    return results;
}

}  // namespace linmimd::lab
