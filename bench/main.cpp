// SPDX-License-Identifier: GPL-2.0-or-later
// Runs whatever of the benchmark is missing, and rewrites the tables in the docs.
#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <regex>
#include <set>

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
    std::uint64_t seeds = 3;
    unsigned jobs = sys::cpu_count();
};

struct Work {
    const Scenario* scenario;
    const Sender* sender;
    std::uint64_t seed;
};

std::vector<Work> missing_work(const std::vector<Case>& suite, const Store& store,
                               const Arguments& arguments) {
    const std::regex wanted(arguments.only);
    std::vector<Work> work;
    std::set<std::string> planned;
    for (std::uint64_t seed = 1; seed <= arguments.seeds; ++seed) {
        for (const Case& entry : suite) {
            for (const Sender& sender : entry.senders) {
                const std::string name = entry.scenario.name + "/" + sender.name;
                if (std::regex_search(entry.group + "/" + name, wanted) &&
                    !store.has(entry.scenario, sender, seed) &&
                    planned.insert(name + std::to_string(seed)).second) {
                    work.push_back({&entry.scenario, &sender, seed});
                }
            }
        }
    }
    return work;
}

void write_tables(const std::string& page_name, const std::string& tables) {
    const std::string path = SOURCE_DIR "/docs/" + page_name + ".md";
    const std::string mark = "<!-- make bench writes the rest -->\n";
    const std::string page = sys::read_file(path);
    sys::replace_file(path, page.substr(0, page.find(mark)) + mark + "\n" + tables);
}

void bench_tcp(const std::vector<Case>& suite, const Store& store, const Arguments& arguments) {
    const std::vector<Work> work = missing_work(suite, store, arguments);
    std::atomic<int> done = 0;
    sys::parallel_for(work.size(), arguments.jobs, [&](std::size_t i, const std::stop_token&) {
        store.measure(*work[i].scenario, *work[i].sender, work[i].seed);
        fmt::print(stderr, "{}/{} {} {} seed {}\n", ++done, work.size(), work[i].scenario->name,
                   work[i].sender->name, work[i].seed);
    });

    write_tables("benchmarks", target_tables(suite, store) + "\n" + result_tables(suite, store));
}

int run(const Arguments& arguments) {
    const std::vector<Case> suite = make_suite(arguments.data);
    const Store store(sys::install_prefix() / "bench/results", arguments.kernel);
    const Context context{suite, store, arguments.jobs};
    // sim's tables quote tcp's runs, so the order matters.
    const std::vector<std::pair<std::string, std::function<void()>>> parts{
        {"cast", [&] { write_tables("cast", cast_tables(context)); }},
        {"tcp", [&] { bench_tcp(suite, store, arguments); }},
        {"probe", [&] { write_tables("probe", probe_tables(context)); }},
        {"plan", [&] { write_tables("plan", plan_tables()); }},
        {"sim", [&] { write_tables("sim", sim_tables(context)); }},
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
          {"--part", "PART", "Run only tcp, probe, plan, sim or cast", into(a.part)},
          {"--only", "REGEX", "Run only the tcp cases whose GROUP/SCENARIO/SENDER matches",
           into(a.only)},
          {"--seeds", "N", "Seeds for each case (default 3)", into(a.seeds, integer(0, 100))},
          {"--kernel", "KERNEL", "As for linmimd-lab (default 6.12)", into(a.kernel)},
          {"--jobs", "N", "VMs at a time (default: one for each CPU)",
           into(a.jobs, integer(1, 1024))}},
         [&] { return linmimd::bench::run(a); }},
        argc, argv);
}
