// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <catch2/catch.hpp>
#include <cstdlib>

#include "model/result_json.h"
#include "report/run_table.h"
#include "support/programs.h"

namespace linmimd::test {

// Runs linmimd-lab with the kernel that CTest chose.
inline sys::Finished lab(const std::string& command, const sys::Argv& arguments) {
    const char* kernel = std::getenv("GUEST_KERNEL");
    sys::Argv argv{built("linmimd-lab"), command, "--kernel", kernel != nullptr ? kernel : "6.1"};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    return sys::run(argv);
}

inline std::string guest_seed() {
    const char* seed = std::getenv("GUEST_SEED");
    return seed != nullptr ? seed : "1";
}

inline std::vector<Run> lab_runs(const std::string& file, sys::Argv options = {}) {
    options.insert(options.end(), {file, "--seed", guest_seed(), "--json", "--jobs", "1"});
    const sys::Finished finished = lab("run", options);
    INFO(finished.err);
    REQUIRE(finished.status == 0);
    const Results results = parse_results({"the lab's output", finished.out});
    std::fputs(report::results_to_text(results).c_str(), stdout);
    return results.runs;
}

inline Run lab_run(const std::string& scenario, const sys::Argv& options = {}) {
    return lab_runs(scenario_path(scenario), options).at(0);
}

}  // namespace linmimd::test
