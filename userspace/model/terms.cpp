// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/terms.h"

#include <fmt/chrono.h>

#include <cmath>
#include <ctime>
#include <vector>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd {
namespace {

using Milliseconds = std::chrono::milliseconds;
using std::chrono::system_clock;

std::optional<WallTime> read_local(const std::string& text, const char* format, std::tm fields) {
    fields.tm_sec = 0;
    const char* rest = strptime(text.c_str(), format, &fields);
    if (rest == nullptr || *rest != '\0') {
        return std::nullopt;
    }
    const int day = fields.tm_mday;
    fields.tm_isdst = -1;
    const std::time_t time = std::mktime(&fields);
    // mktime() would take 30 February for a day in March.
    if (fields.tm_mday != day) {
        return std::nullopt;
    }
    return WallTime(std::chrono::seconds(time));
}

std::tm local_fields(WallTime time) {
    return fmt::localtime(static_cast<std::time_t>(time.time_since_epoch().count() / 1000));
}

WallTime read_deadline(const std::string& text, WallTime now) {
    if (text.find(':') == std::string::npos) {
        return now + std::chrono::round<Milliseconds>(parse_time(text));
    }
    for (const char* format : {"%H:%M", "%H:%M:%S"}) {
        if (const auto today = read_local(text, format, local_fields(now))) {
            std::tm tomorrow = local_fields(*today);
            ++tomorrow.tm_mday;
            tomorrow.tm_isdst = -1;
            return *today > now ? *today : WallTime(std::chrono::seconds(std::mktime(&tomorrow)));
        }
    }
    for (const char* format :
         {"%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dt%H:%M", "%Y-%m-%dt%H:%M:%S"}) {
        if (const auto time = read_local(lower_case(text), format, {})) {
            return *time;
        }
    }
    throw InputError(quote(text) +
                     " is not a time; write a deadline like 6h, 06:00 or 2031-05-17T06:00");
}

__u64 bytes_of(Rate rate) {
    return static_cast<__u64>(std::llround(rate.bytes_per_second()));
}

Rate rate_of(__u64 bytes) {
    return Rate::from_bytes(static_cast<double>(bytes));
}

}  // namespace

WallTime wall_now() {
    return std::chrono::floor<Milliseconds>(system_clock::now());
}

WallTime parse_deadline(std::string_view text, WallTime now) {
    const std::string trimmed(trim(text));
    const WallTime deadline = trimmed.starts_with('-') ? now : read_deadline(trimmed, now);
    if (deadline <= now) {
        throw InputError(fmt::format("the deadline {} has passed", quote(text)));
    }
    return deadline;
}

std::string format_deadline(WallTime time) {
    return fmt::format("{:%Y-%m-%dT%H:%M:%S}", local_fields(time));
}

Terms Terms::from_abi(const linmimd_terms& abi) {
    return {.val = abi.val / 1e6,
            .min = rate_of(abi.min),
            .max = rate_of(abi.max),
            .weight = rate_of(abi.weight),
            .size = static_cast<double>(abi.size),
            .deadline = WallTime(Milliseconds(abi.deadline_ms)),
            .receiver_may_raise = (abi.flags & LINMIMD_RECEIVER_MAY_RAISE) != 0};
}

linmimd_terms Terms::to_abi() const {
    return {.min = bytes_of(min),
            .max = bytes_of(max),
            .weight = bytes_of(weight),
            .size = static_cast<__u64>(size),
            .deadline_ms = static_cast<__u64>(deadline.time_since_epoch().count()),
            .val = val > 0 ? val_to_ppm(val) : 0,
            .flags = receiver_may_raise ? LINMIMD_RECEIVER_MAY_RAISE : 0U};
}

void Terms::check(double done, WallTime now) const {
    if (max > Rate{} && min > max) {
        throw InputError(fmt::format("min {} is over max {}", format_rate(min), format_rate(max)));
    }
    if ((size > 0) != (deadline != WallTime{})) {
        throw InputError(size > 0 ? "a size needs a deadline" : "a deadline needs a size");
    }
    if (size > done && deadline > now && max > Rate{}) {
        if (const Rate need = Rate::from_bytes(size - done, deadline - now); need > max) {
            throw InputError(fmt::format("the deadline needs {:.4g} Mbit/s, which is over max {}",
                                         need.mbps(), format_rate(max)));
        }
    }
}

std::string Terms::text() const {
    std::vector<std::string> parts;
    for (const auto& [name, rate] : {std::pair("min", min), {"max", max}, {"weight", weight}}) {
        if (rate > Rate{}) {
            parts.push_back(fmt::format("{} {}", name, format_rate(rate)));
        }
    }
    if (size > 0) {
        parts.push_back(fmt::format("{:.9g}MB by {}", size / 1e6, format_deadline(deadline)));
    }
    if (receiver_may_raise) {
        parts.emplace_back("receiver may raise");
    }
    return join(parts, ", ");
}

Terms TermsChange::applied_to(Terms terms) const {
    return {.val = val.value_or(terms.val),
            .min = min.value_or(terms.min),
            .max = max.value_or(terms.max),
            .weight = weight.value_or(terms.weight),
            .size = size.value_or(deadline == WallTime{} ? 0 : terms.size),
            .deadline = deadline.value_or(terms.deadline),
            .receiver_may_raise = receiver_may_raise.value_or(terms.receiver_may_raise)};
}

}  // namespace linmimd
