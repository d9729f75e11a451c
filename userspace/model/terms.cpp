// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/terms.h"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd {
namespace {

__u64 bytes_of(Rate rate) {
    return static_cast<__u64>(std::llround(rate.bytes_per_second()));
}

Rate rate_of(__u64 bytes) {
    return Rate::from_bytes(static_cast<double>(bytes));
}

}  // namespace

Terms Terms::from_abi(const linmimd_terms& abi) {
    return {.val = abi.val / 1e6,
            .min = rate_of(abi.min),
            .max = rate_of(abi.max),
            .weight = rate_of(abi.weight),
            .size = static_cast<double>(abi.size),
            .deadline = {std::chrono::milliseconds(abi.deadline_ms),
                         (abi.flags & LINMIMD_SINCE_BOOT) != 0},
            .receiver_may_raise = (abi.flags & LINMIMD_RECEIVER_MAY_RAISE) != 0};
}

linmimd_terms Terms::to_abi() const {
    return {.min = bytes_of(min),
            .max = bytes_of(max),
            .weight = bytes_of(weight),
            .size = static_cast<__u64>(size),
            .deadline_ms = static_cast<__u64>(deadline.time.count()),
            .val = val > 0 ? val_to_ppm(val) : 0,
            .flags = (receiver_may_raise ? LINMIMD_RECEIVER_MAY_RAISE : 0U) |
                     (deadline.is_since_boot ? LINMIMD_SINCE_BOOT : 0U)};
}

void Terms::check(double done) const {
    if (max > Rate{} && min > max) {
        throw InputError(fmt::format("min {} is over max {}", format_rate(min), format_rate(max)));
    }
    if ((size > 0) != (deadline != Deadline{})) {
        throw InputError(size > 0 ? "a size needs a deadline" : "a deadline needs a size");
    }
    if (const Seconds left = deadline.left(); size > done && left > Seconds(0) && max > Rate{}) {
        if (const Rate need = Rate::from_bytes(size - done, left); need > max) {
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
        parts.push_back(fmt::format("{:.9g}MB by {}", size / 1e6, format_local(deadline.wall())));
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
            .size = size.value_or(deadline == Deadline{} ? 0 : terms.size),
            .deadline = deadline.value_or(terms.deadline),
            .receiver_may_raise = receiver_may_raise.value_or(terms.receiver_may_raise)};
}

}  // namespace linmimd
