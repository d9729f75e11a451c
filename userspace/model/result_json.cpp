// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/result_json.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "model/input_error.h"
#include "model/json.h"
#include "model/summary.h"

namespace linmimd {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Delay, mean, p99)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(FlowResult, name, val, cc, path, start_s,
                                                goodput_mbps, optimum_mbps, completion_s,
                                                unfinished, sent_segments, retransmitted_segments,
                                                series_mbps, optimum_series_mbps, job)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(JobResult, name, min_mbps, max_mbps, weight_mbps,
                                                goodput_mbps, due_mbps)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(LinkResult, from, to, queue, rate_mbps, drops,
                                                queue_delay_ms, series_queue_delay_ms)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(TransferGroup, most_bytes, val, count, unfinished,
                                                completion_ms, slowdown)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Run, cc, queue, engine, kernel, sender, seed,
                                                parameters, value_mbps, optimum_mbps,
                                                fraction_of_optimum, retransmit_fraction,
                                                jain_index, queue_delay_ms, guest_instructions,
                                                interval_s, figures, flows, links, transfers, jobs,
                                                distance_from_due)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Results, scenario, duration_s, warmup_s, runs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Spread, median, min, max)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TransferSummary, most_bytes, val, count, unfinished,
                                   completion_mean_ms, completion_p99_ms, slowdown_mean,
                                   slowdown_p99)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Summary, cc, queue, seeds, median_run, value_mbps,
                                   fraction_of_optimum, retransmit_fraction, jain_index,
                                   queue_delay_mean_ms, queue_delay_p99_ms, goodput_mbps,
                                   completion_s, unfinished, transfers, distance_from_due,
                                   job_goodput_mbps)

std::string results_to_json(const Results& results) {
    Json document = results;
    document["summaries"] = summarise(results.runs);
    for (Json& summary : document["summaries"]) {
        for (Json& figure : summary) {
            if (figure.contains("median") && !is_figure(figure["median"])) {
                figure = nullptr;
            }
        }
    }
    return json_document(std::move(document));
}

Results parse_results(const TextFile& file) {
    constexpr int kDeepest = 16;
    constexpr auto kNullable = std::to_array<std::string_view>(
        {"value_mbps", "optimum_mbps", "fraction_of_optimum", "retransmit_fraction", "jain_index",
         "distance_from_due", "due_mbps", "mean", "p99"});
    bool may_be_null = false;
    const auto prepare = [&](int depth, Json::parse_event_t event, Json& parsed) {
        if (depth > kDeepest) {
            throw InputError(
                fmt::format("{}: nested more than {} levels deep", file.name, kDeepest));
        }
        if (event == Json::parse_event_t::key) {
            may_be_null = std::ranges::count(kNullable, parsed.get_ref<std::string&>()) > 0;
        } else if (event == Json::parse_event_t::value && may_be_null && parsed.is_null()) {
            parsed = kNoFigure;
        }
        return true;
    };
    try {
        const Json document = Json::parse(file.text, prepare);
        if (!document.is_object() || !document.contains("version") || !document.contains("runs")) {
            throw InputError(file.name + ": not a result file; make one with run --json");
        }
        if (document["version"] != kJsonVersion) {
            throw InputError(fmt::format("{}: version {} is unknown; this program reads version {}",
                                         file.name, quote(document["version"].dump()),
                                         kJsonVersion));
        }
        Results results = document.get<Results>();
        for (Run& run : results.runs) {
            // Older files have 0 for a share of nothing.
            run.fraction_of_optimum = run.optimum_mbps == 0 ? kNoFigure : run.fraction_of_optimum;
        }
        return results;
    } catch (const Json::exception& error) {
        throw InputError(fmt::format("{}: {}", file.name, printable(error.what())));
    }
}

}  // namespace linmimd
