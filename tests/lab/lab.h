// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <catch2/catch.hpp>
#include <cstdlib>

#include "model/result_json.h"
#include "model/summary.h"
#include "report/run_table.h"
#include "support/programs.h"

namespace linmimd::test {

// The guest that CTest chose: "uml", or one of QEMU's kernels.
inline std::string chosen_guest() {
    const char* chosen = std::getenv("GUEST_KERNEL");
    return chosen != nullptr ? chosen : "uml";
}

inline sys::Finished lab(const std::string& command, const sys::Argv& arguments,
                         const std::string& guest = chosen_guest()) {
    sys::Argv argv{built("linmimd-lab"), command, guest == "uml" ? "--engine" : "--kernel", guest};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    return sys::run(argv);
}

inline std::vector<Run> lab_runs(const std::string& file, sys::Argv options = {},
                                 const std::string& guest = chosen_guest()) {
    options.insert(options.end(), {file, "--json", "--jobs", "1"});
    const sys::Finished finished = lab("run", options, guest);
    INFO(finished.err);
    REQUIRE(finished.status == 0);
    const Results results = parse_results({"the lab's output", finished.out});
    std::fputs(report::results_to_text(results).c_str(), stdout);
    return results.runs;
}

// A result is a matter of chance, so it is judged by the median and the worst of seeds 1 to 3.
inline Summary over_seeds(const std::string& scenario, sys::Argv options = {}) {
    options.insert(options.end(), {"--seeds", "3"});
    return summarise(lab_runs(scenario_path(scenario), options)).at(0);
}

inline void check_at_least(Spread spread, double median, double worst) {
    CHECK(spread.median >= median);
    CHECK(spread.min >= worst);
}

}  // namespace linmimd::test
