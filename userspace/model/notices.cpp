// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/notices.h"

#include <cmath>
#include <mutex>
#include <set>

namespace linmimd {
namespace {

constexpr std::size_t kMostWarnings = 20;

struct Warnings {
    std::mutex mutex;
    std::function<void(const std::string&)> listener;
    std::set<std::string> given;
};

Warnings& warnings() {
    static Warnings all;
    return all;
}

}  // namespace

void warn(const std::string& message) {
    Warnings& all = warnings();
    const std::lock_guard lock(all.mutex);
    if (all.listener && all.given.size() < kMostWarnings && all.given.insert(message).second) {
        all.listener(message);
    }
}

void on_warning(std::function<void(const std::string&)> listener) {
    const std::lock_guard lock(warnings().mutex);
    warnings().listener = std::move(listener);
    warnings().given.clear();
}

std::string time_left(std::chrono::duration<double> spent, double done) {
    if (done < 0.02 || done >= 1 || spent.count() < 2) {
        return "";
    }
    const double left_s = spent.count() * (1 - done) / done;
    return ", about " + (left_s < 90 ? std::to_string(std::lround(std::ceil(left_s))) + " s left"
                                     : std::to_string(std::lround(left_s / 60)) + " min left");
}

Stage& current_stage() {
    static Stage stage;
    return stage;
}

}  // namespace linmimd
