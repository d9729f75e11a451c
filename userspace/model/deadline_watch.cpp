// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/deadline_watch.h"

#include <fmt/core.h>

#include <algorithm>

namespace linmimd {

std::optional<std::string> DeadlineWatch::look(const Terms& terms, double done, Moment now) {
    if (terms.deadline != deadline_) {
        *this = {};
        deadline_ = terms.deadline;
        span_ = deadline_.left(now);
    }
    const double left = terms.size - done;
    if (left <= 0 || late_) {
        return std::nullopt;
    }
    if (deadline_.has_passed(now)) {
        late_ = true;
        return fmt::format(
            "the deadline has passed with {:.4g} of {:.4g} MB to go; the job goes on", left / 1e6,
            terms.size / 1e6);
    }
    // A connection takes a moment to get going, and a greeting is not the data.
    if (done < std::min(terms.size / 100, 1e6)) {
        return std::nullopt;
    }
    const Seconds window = std::clamp(span_ / 100, Seconds(2), Seconds(30));
    samples_.push_back({now.since_boot, done});
    while (samples_.size() > 1 && now.since_boot - samples_[1].since_boot >= window) {
        samples_.pop_front();
    }
    const Seconds watched = now.since_boot - samples_.front().since_boot;
    if (watched < window) {
        return std::nullopt;
    }
    const Rate got = Rate::from_bytes(done - samples_.front().done, watched);
    const Rate need = Rate::from_bytes(left, deadline_.left(now));
    // A guarantee that holds gives more than is needed, so it takes a clear shortfall to warn.
    const bool was_behind = behind_;
    behind_ = got.mbps() < (was_behind ? 1 : 0.95) * need.mbps();
    if (!behind_ || was_behind) {
        return std::nullopt;
    }
    return fmt::format(
        "the job will miss its deadline of {} at this rate: it needs {:.4g} Mbit/s, and gets "
        "{:.4g}",
        format_local(deadline_.wall(now)), need.mbps(), got.mbps());
}

}  // namespace linmimd
