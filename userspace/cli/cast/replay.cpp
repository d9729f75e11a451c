// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/replay/replay.h"

#include <fmt/core.h>

#include "cli/cast/commands.h"
#include "cli/input.h"
#include "model/input_error.h"
#include "model/json.h"
#include "report/page.h"
#include "report/table.h"
#include "sys/files.h"

namespace linmimd::cli {
namespace {

struct ReplayArguments {
    std::string file;
    cast::Transcript::Pattern pattern{};
    double loss = 0.2;
    std::size_t packets = 200000;
    std::size_t receivers = 1;
    bool generated = false;  // one of the above was given
    std::size_t backlog = 30;
    double jitter = 0;
    std::size_t window = cast::kUsualWindow;
    std::vector<std::string> policies;
    std::uint64_t seed = 1;
    std::string page;
    bool json = false;
};

double share(double prefix, double best) {
    return best > 0 ? prefix / best : 1;
}

std::string to_text(const cast::Replay& replay) {
    constexpr std::size_t kMarks = 40;
    const std::vector<std::string> bars = split("_ ▁ ▂ ▃ ▄ ▅ ▆ ▇ █", ' ');
    report::Table table({"policy", "share of the best over time", "mean prefix", "of best",
                         "least prefix", "worst lag"},
                        2);
    for (const cast::Prefixes& policy : replay.policies) {
        std::string line;
        for (std::size_t mark = 1; mark <= kMarks; ++mark) {
            const std::size_t point = (replay.best.size() - 1) * mark / kMarks;
            line +=
                bars[std::lround(8 * std::min(share(policy.mean[point], replay.best[point]), 1.0))];
        }
        table.add_row({policy.policy, line, report::fixed(policy.mean.back(), 0),
                       report::percent(share(policy.mean.back(), replay.best.back())),
                       report::fixed(policy.least.back(), 0), report::fixed(policy.worst_lag, 0)});
    }
    return fmt::format("The best possible mean prefix after {:.0f} packets is {:.0f} words.\n\n{}",
                       replay.packets.back(), replay.best.back(), table.text());
}

std::string to_json(const cast::Replay& replay) {
    Json document{{"packets", replay.packets}, {"best", replay.best}};
    for (const cast::Prefixes& policy : replay.policies) {
        document["policies"].push_back(
            {{"name", policy.policy},
             {"fraction_of_best", share(policy.mean.back(), replay.best.back())},
             {"worst_lag", policy.worst_lag},
             {"mean_prefix", policy.mean},
             {"least_prefix", policy.least}});
    }
    return json_document(std::move(document));
}

int replay(const ReplayArguments& arguments) {
    if (!arguments.file.empty() && arguments.generated) {
        throw InputError(
            "a transcript file cannot go with --pattern, --loss, --packets, --receivers or "
            "--jitter");
    }
    const bool bounded = arguments.pattern == cast::Transcript::Pattern::kBounded;
    cast::Transcript transcript =
        arguments.file.empty()
            ? cast::Transcript::generate(
                  arguments.pattern, arguments.packets, arguments.receivers, arguments.loss,
                  bounded ? arguments.window : arguments.backlog, arguments.seed)
            : cast::Transcript::parse(read_text_file(arguments.file, 32U << 20U));
    transcript.vary_backlog(arguments.backlog, arguments.jitter, arguments.seed);
    const cast::Replay result =
        cast::replay(transcript,
                     arguments.policies.empty() ? cast::usual_policies(transcript.receivers())
                                                : arguments.policies,
                     arguments.backlog, arguments.seed, arguments.window);
    if (!arguments.page.empty()) {
        sys::replace_file(arguments.page, report::replay_to_html(to_json(result)));
    }
    fmt::print("{}", arguments.json ? to_json(result) : to_text(result));
    return 0;
}

}  // namespace

Command cast_replay_command() {
    const auto a = std::make_shared<ReplayArguments>();
    const auto generating = [a](auto take) {
        return [a, take](const std::string& text) {
            a->generated = true;
            take(text);
        };
    };
    const auto policy = [](const std::string& text) {
        return cast::all_policies()[position_in(cast::all_policies(), text)];
    };
    return {
        "replay",
        "Compare data selection policies on a transcript of losses",
        {{"TRANSCRIPT", "", "A recorded transcript; without one, it is generated", into(a->file)},
         {"--pattern", "NAME",
          "random (the default), periodic with the round trip, bursty, or bounded in each window",
          generating(into(a->pattern, choice<cast::Transcript::Pattern>(
                                          {"random", "periodic", "bursty", "bounded"})))},
         {"--loss", "FRACTION", "The share of packets lost (default 0.2)",
          generating(into(a->loss, number(0, 1)))},
         {"--packets", "N", "How many are sent (default 200000)",
          generating(into(a->packets, integer(1, 10'000'000)))},
         {"--receivers", "N", "How many receive them (default 1)",
          generating(into(a->receivers, integer(1, 100000)))},
         {"--backlog", "N", "The packets sent in a round trip (default 30)",
          into(a->backlog, integer(1, cast::Transcript::kLargestBacklog))},
         {"--jitter", "FRACTION", "How far each round trip may be from the usual one (default 0)",
          generating(into(a->jitter, number(0, 1)))},
         {"--window", "N",
          "The packets in a block of fec, and in a window of bounded (default 200)",
          into(a->window, integer(1, 1'000'000))},
         {"--policy", "LIST", "Some of " + join(cast::all_policies(), ", "),
          into_list(a->policies, policy), Count::kAny},
         {"--seed", "N", "Seed of the random numbers (default 1)",
          into(a->seed, integer(0, UINT32_MAX))},
         {"--html", "FILE", "Also write a page with plots", into(a->page)},
         json_flag(a->json)},
        [a] { return replay(*a); }};
}

}  // namespace linmimd::cli
