// SPDX-License-Identifier: GPL-2.0-or-later
// Figures over seeds, and their way into the docs.
#include "model/summary.h"

#include <catch2/catch.hpp>

#include "bench/publish.h"
#include "report/run_table.h"

using namespace linmimd;

namespace {

Run run_of(const std::string& cc, std::uint64_t seed, double share) {
    Run run;
    run.cc = cc;
    run.seed = seed;
    run.fraction_of_optimum = run.value_mbps = share;
    run.flows.emplace_back().goodput_mbps = 10 * share;
    return run;
}

}  // namespace

TEST_CASE("runs that differ only in their seed give one median and range") {
    const Results results{"s",
                          2,
                          1,
                          {run_of("a", 1, 0.9), run_of("b", 1, 0.1), run_of("a", 2, 0.5),
                           run_of("a", 3, 0.6), run_of("a", 3, 0.2)}};
    const std::vector<Summary> summaries = summarise(results.runs);
    REQUIRE(summaries.size() == 3);
    CHECK(summaries[0].seeds == std::vector<std::uint64_t>{1, 2, 3});
    CHECK(summaries[0].median_run == 3);
    CHECK_THAT(report::results_to_text(results),
               Catch::Contains("60.0% (50.0-90.0)") && Catch::Contains("6.00 (5.00-9.00)"));
}

TEST_CASE("a part of the benchmark keeps the figures of the rest") {
    const auto page = [](const bench::Rows& first, const bench::Rows& second) {
        return "## One\n\n" + bench::markdown_table(first) + "\n## Two\n\n" +
               bench::markdown_table(second);
    };
    const std::string published =
        page({{"Case", "a", "b"}, {"x", "1", "2"}, {"y", "3", "4"}}, {{"Case", "a"}, {"x", "5"}});
    const std::string fresh = page({{"Case", "b", "a", "c"}, {"x", "9", "", ""}, {"z", "", "", ""}},
                                   {{"Case", "a"}, {"x", ""}});
    CHECK(
        bench::merge_tables(published, fresh, true) ==
        page({{"Case", "b", "a"}, {"x", "9", "1"}, {"y", "4", "3"}}, {{"Case", "a"}, {"x", "5"}}));
    CHECK(bench::merge_tables(published, fresh, false) ==
          page({{"Case", "b", "a"}, {"x", "9", "1"}}, {{"Case", "a"}, {"x", "5"}}));
}
