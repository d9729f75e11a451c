// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/trace.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/input_error.h"

namespace linmimd {
namespace {

std::vector<std::uint64_t> read_times(const TextFile& file) {
    std::vector<std::uint64_t> times;
    std::size_t number = 0;
    for (std::string_view rest = file.text; !rest.empty();) {
        const std::size_t end = std::min(rest.find('\n'), rest.size() - 1) + 1;
        const std::string_view line = trim(rest.substr(0, end));
        rest.remove_prefix(end);
        ++number;
        try {
            if (!line.empty()) {
                times.push_back(
                    parse_integer(line, times.empty() ? 0 : times.back(), 1'000'000'000));
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}:{}: {}; a trace has rising times in milliseconds",
                                         file.name, number, error.what()));
        }
    }
    if (times.empty() || times.back() == 0) {
        throw InputError(file.name + ": a trace must last at least a millisecond");
    }
    return times;
}

}  // namespace

std::vector<Step> parse_trace(const TextFile& file, Seconds duration) {
    if (duration > Seconds(3600)) {
        throw InputError("a trace can be played for at most 3600s");
    }
    const std::vector<std::uint64_t> times = read_times(file);
    const auto packets_until = [&](std::uint64_t ms) {
        const std::uint64_t whole_turns = ms / times.back();
        return static_cast<double>(
            whole_turns * times.size() +
            (std::ranges::upper_bound(times, ms % times.back()) - times.begin()));
    };
    const auto step_ms = static_cast<std::uint64_t>(milliseconds(kTraceStep));
    std::vector<Step> steps;
    for (std::uint64_t i = 0; i * kTraceStep < duration; ++i) {
        const double packets =
            packets_until((i + 1) * step_ms) - (i == 0 ? 0 : packets_until(i * step_ms));
        // A shaper needs some rate, even in a gap.
        const Rate rate = std::max(Rate::from_bytes(packets * kFrameBytes, kTraceStep), Rate{8000});
        if (steps.empty() || rate != steps.back().rate) {
            steps.push_back({i * kTraceStep, rate});
        }
    }
    return steps;
}

}  // namespace linmimd
