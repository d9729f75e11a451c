// SPDX-License-Identifier: GPL-2.0-or-later
// Runs whatever of the benchmark is missing, and rewrites the tables in the docs.
#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <regex>
#include <set>

#include "bench/charts.h"
#include "bench/no_marker.h"
#include "bench/tables.h"
#include "bench/tools.h"
#include "cli/input.h"
#include "model/input_error.h"
#include "sys/files.h"
#include "sys/parallel.h"

namespace linmimd::bench {
namespace {

struct Arguments {
    std::string data;
    std::string part;
    std::string only = ".";
    std::string kernel = "6.12";
    std::string uml_kernel;
    bool core = false;
    bool print = false;
    std::optional<std::uint64_t> seeds;
    unsigned jobs = sys::cpu_count();
};

struct Work {
    const Scenario* scenario;
    const Sender* sender;
    std::uint64_t seed;
};

bool is_core(const Case& entry, const Sender& sender) {
    if (entry.group == "everyday" || entry.group == "transfers" || entry.group == "meshes") {
        return true;
    }
    return (entry.group == "fast" || entry.group == "basic") &&
           std::ranges::count(core_senders(), sender.name, &Sender::name) > 0;
}

std::vector<Work> missing_work(const std::vector<Case>& suite, const Store& store,
                               const Arguments& arguments) {
    const std::regex wanted(arguments.only);
    std::vector<Work> work;
    std::set<std::string> planned;
    const auto plan = [&](const Scenario& scenario, const Sender& sender, std::uint64_t seed) {
        const std::string name = fmt::format("{}/{} {} {}", scenario.name, sender.name,
                                             engine_name(sender.engine), seed);
        if (!store.has(scenario, sender, seed) && planned.insert(name).second) {
            work.push_back({&scenario, &sender, seed});
        }
    };
    for (const Case& entry : suite) {
        for (const Sender& sender : entry.senders) {
            if (!std::regex_search(entry.group + "/" + entry.scenario.name + "/" + sender.name,
                                   wanted) ||
                (arguments.core && !is_core(entry, sender))) {
                continue;
            }
            for (std::uint64_t seed = 1; seed <= arguments.seeds.value_or(entry.seeds); ++seed) {
                plan(entry.scenario, sender, seed);
                if (entry.baseline) {
                    plan(*entry.baseline, core_sender("cubic"), seed);
                }
            }
        }
    }
    // An interrupted benchmark then has a figure for as many cells as it can.
    std::ranges::stable_sort(work, {}, &Work::seed);
    return work;
}

void write_tables(const std::string& page_name, const std::string& tables,
                  const Arguments& arguments) {
    const std::string path = SOURCE_DIR "/docs/" + page_name + ".md";
    if (arguments.print) {
        return fmt::print("{}", tables);
    }
    const std::string mark = "<!-- make bench writes the rest -->\n";
    const std::string page = sys::read_file(path);
    const std::size_t start = page.find(mark) + mark.size();
    const bool partial = arguments.core || arguments.only != "." || arguments.data.empty();
    sys::replace_file(
        path, page.substr(0, start) + "\n" + merge_tables(page.substr(start), tables, partial));
}

void bench_tcp(const std::vector<Case>& suite, const Store& store, const Arguments& arguments) {
    const std::vector<Work> work = missing_work(suite, store, arguments);
    std::atomic<int> done = 0;
    sys::parallel_for(work.size(), arguments.jobs, [&](std::size_t i, const std::stop_token&) {
        store.measure(*work[i].scenario, *work[i].sender, work[i].seed);
        fmt::print(stderr, "{}/{} {} {} seed {}\n", ++done, work.size(), work[i].scenario->name,
                   work[i].sender->name, work[i].seed);
    });

    write_tables("benchmarks",
                 target_tables(suite, store) + "\n" + no_marker_tables(suite, store) +
                     result_tables(suite, store),
                 arguments);
    if (!arguments.print) {
        write_charts(suite, store, SOURCE_DIR "/docs");
    }
}

int run(const Arguments& arguments) {
    const std::vector<Case> suite = make_suite(arguments.data);
    const Store store(
        sys::install_prefix() / "bench/results",
        {{lab::Engine::kQemu, arguments.kernel}, {lab::Engine::kUml, arguments.uml_kernel}});
    const Context context{suite, store, arguments.jobs};
    // sim's tables quote tcp's runs, so the order matters.
    const std::vector<std::pair<std::string, std::function<void()>>> parts{
        {"cast", [&] { write_tables("cast", cast_tables(context), arguments); }},
        {"tcp", [&] { bench_tcp(suite, store, arguments); }},
        {"jobs",
         [&] {
             write_tables(
                 "jobs",
                 job_tables(context, arguments.print ? "" : SOURCE_DIR "/docs/fairness.svg"),
                 arguments);
         }},
        {"caps", [&] { write_tables("caps", cap_table(arguments.kernel), arguments); }},
        {"teams", [&] { write_tables("teams", team_table(), arguments); }},
        {"cost", [&] { write_tables("cost", cost_tables(arguments.kernel), arguments); }},
        {"probe", [&] { write_tables("probe", probe_tables(context), arguments); }},
        {"plan", [&] { write_tables("plan", plan_tables(), arguments); }},
        {"sim", [&] { write_tables("sim", sim_tables(context), arguments); }},
    };
    if (!arguments.part.empty() && std::ranges::none_of(parts, [&](const auto& part) {
            return part.first == arguments.part;
        })) {
        throw InputError("--part: there is no part " + quote(arguments.part));
    }
    for (const auto& [name, measure] : parts) {
        if (arguments.part.empty() || arguments.part == name) {
            measure();
        }
    }
    return 0;
}

}  // namespace
}  // namespace linmimd::bench

int main(int argc, char** argv) {
    using namespace linmimd::cli;
    linmimd::bench::Arguments a;
    return run_program(
        {"linmimd-bench",
         "Run the benchmark, and write its tables into the docs",
         {{"--data", "FOLDER",
           "Holds topologies/*.gml and traces/*.down; without it those cases are left out",
           into(a.data)},
          {"--part", "PART", "Run only tcp, jobs, caps, teams, cost, probe, plan, sim or cast",
           into(a.part)},
          {"--only", "REGEX", "Run only the tcp cases whose GROUP/SCENARIO/SENDER matches",
           into(a.only)},
          flag("--core", "Run only the meshes, everyday traffic, transfers and named scenarios",
               a.core),
          flag("--to-stdout", "Print the tables, and leave the docs alone", a.print),
          {"--seeds", "N", "Seeds for each case (default 3, and 1 for a mesh)",
           into(a.seeds, integer(0, 100))},
          {"--kernel", "KERNEL", "QEMU's kernel, as for linmimd-lab (default 6.12)",
           into(a.kernel)},
          {"--uml-kernel", "PATH", "Another tree of User-Mode Linux, as with other modules",
           into(a.uml_kernel)},
          {"--jobs", "N", "VMs at a time (default: one for each CPU)",
           into(a.jobs, integer(1, 1024))}},
         [&] { return linmimd::bench::run(a); }},
        argc, argv);
}
