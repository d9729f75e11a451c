// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/output.h"
#include "model/input_error.h"
#include "model/result_json.h"

namespace linmimd::cli {
namespace {

constexpr std::size_t kLargestResultBytes = 256U << 20U;

bool same_flows(const Run& a, const Run& b) {
    return std::ranges::equal(a.flows, b.flows, {}, &FlowResult::name, &FlowResult::name);
}

Results read_all(const std::vector<std::string>& files) {
    Results all;
    for (const std::string& file : files) {
        Results more = parse_results(read_text_file(file, kLargestResultBytes));
        if (more.runs.empty()) {
            throw InputError(printable(file) + ": there are no runs");
        }
        std::vector<Run> runs = std::move(more.runs);
        if (all.runs.empty()) {
            all = {more.scenario, more.duration_s, more.warmup_s, {}};
        }
        for (Run& run : runs) {
            if (more.scenario != all.scenario ||
                (!all.runs.empty() && !same_flows(run, all.runs[0]))) {
                throw InputError(printable(file) +
                                 ": only runs of one scenario can stand side by side");
            }
            all.runs.push_back(std::move(run));
        }
    }
    return all;
}

}  // namespace

Command lab_report_command() {
    struct Arguments {
        std::vector<std::string> files;
        ResultOutput output;
    };
    const auto a = std::make_shared<Arguments>();
    return {"report",
            "Show saved results of one scenario side by side",
            {{"RESULTS", "", "Files from run --json",
              [a](const std::string& file) { a->files.push_back(file); }, Count::kSome},
             a->output.html_option(),
             a->output.json_option()},
            [a] {
                a->output.deliver(read_all(a->files));
                return 0;
            }};
}

}  // namespace linmimd::cli
